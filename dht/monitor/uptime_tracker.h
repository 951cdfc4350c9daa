// The nodes that have answered at some time: when each is checked, and whether it is still there.

#ifndef KADGATE_DHT_MONITOR_UPTIME_TRACKER_H_
#define KADGATE_DHT_MONITOR_UPTIME_TRACKER_H_

#include <queue>

#include "absl/container/flat_hash_map.h"
#include "dht/crawl/pacing.h"
#include "dht/monitor/link_health.h"
#include "dht/session/client.h"
#include "kadgate/monitor.h"

namespace kadgate::dht {

// The events' functions may not call back into it.
class UptimeTracker {
 public:
  // All that it may touch. They outlive it.
  struct Parts {
    const Environment& env;
    const Config& config;
    const Record& local;
    AddressPolicy& addresses;
    Sessions& sessions;
    Client& client;
    Gate& gate;
  };

  struct Entry {
    Contact contact;
    Time since;  // When it joined, if it is live.
    Time last_answer;
    Time asked;  // When its last check left.
    Time due;
    bool live = false;
    bool in_flight = false;
    bool unjudged = false;  // Its last check met silence, which is not yet known to be its own.
    uint8_t silences = 0;   // In a row. It wraps round.
    uint8_t misses = 0;     // Those that were its own.
  };

  UptimeTracker(const Parts& parts, Pacing& pacing, Duration interval, const MonitorEvents& events);

  void Resume(const WatchedNode& node);

  // The peer has answered a request, ours or the crawl's.
  void NoteAnswer(const Contact& peer);

  // While a crawl runs, checks leave it every other opening in the pace.
  void set_sharing(bool sharing) { sharing_ = sharing; }

  const Entry* Find(const NodeId& id) const;
  const auto& entries() const { return entries_; }
  size_t live() const { return live_; }

  // How long the next check has been waiting for room in the pace.
  Duration lag() const;

  // Whether nobody answers by one of our routes.
  bool cut_off() const;

 private:
  struct Turn {
    bool operator>(const Turn& other) const { return due > other.due; }

    Time due;
    NodeId id;
  };

  void Schedule(Entry& entry, Time due);
  Duration GapFor(const Entry& entry);
  void Pump();
  void Check(Entry& entry);
  Contact WayTo(const Entry& entry);
  void Ping(const Contact& peer);
  void OnPong(const Contact& peer, uint64_t seq);
  void OnSilence(const NodeId& id);
  Entry& FinishCheck(const NodeId& id);
  void SetLive(Entry& entry, bool live);
  void Tell(const std::function<void(const WatchedNode&)>& event, const Entry& entry) const;
  Time now() const { return parts_.env.now(); }

  const Parts parts_;
  Pacing& pacing_;
  const Duration interval_;
  const Duration retry_gap_;
  const MonitorEvents& events_;
  absl::flat_hash_map<NodeId, std::unique_ptr<Entry>, wire::KeyedHash> entries_;

  // A turn whose time is no longer its entry's is passed over.
  std::priority_queue<Turn, std::deque<Turn>, std::greater<>> turns_;

  LinkHealth link_;
  LossMeter loss_;
  LossMeter sudden_loss_;  // Notes each answer many times over, so that it forgets sooner.
  size_t live_ = 0;
  size_t in_flight_ = 0;
  bool sharing_ = false;
  bool yielding_ = false;
  Timer pump_;
  Lifetime lifetime_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_MONITOR_UPTIME_TRACKER_H_
