// The nodes that have answered at some time, and whether each is still there.

#ifndef KADGATE_DHT_MONITOR_UPTIME_TRACKER_H_
#define KADGATE_DHT_MONITOR_UPTIME_TRACKER_H_

#include "absl/container/flat_hash_map.h"
#include "dht/crawl/pacing.h"
#include "dht/liveness/revalidator.h"
#include "dht/session/client.h"
#include "kadgate/monitor.h"

namespace kadgate::dht {

// A node joins when it answers, and leaves when the revalidator finds it dead. It is then checked
// for a day more. The checks share the crawler's pace. The events' functions may not call back.
class UptimeTracker final : private Revalidator::User {
 public:
  // All that it may touch. They outlive it.
  struct Parts {
    const Environment& env;
    const Config& config;
    const Record& local;
    AddressPolicy& addresses;
    Sessions& sessions;
    Client& client;
    Liveness& liveness;
    Gate& gate;
  };

  struct Entry {
    Contact contact;
    Time since;  // When it joined, if it is live.
    Time last_answer;
    bool live = false;
    bool silent = false;         // At its last check.
    bool record_is_own = false;  // The node has given it, so no relayed one replaces it.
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
  Duration lag() const { return revalidator_.lag(); }

  // Whether nobody answers by one of our routes.
  bool cut_off() const;

 private:
  Duration GapFor(const NodeId& id) override;
  void Probe(const NodeId& id, const Revalidator::Check& check) override;
  void OnSuspect(const NodeId& id) override { entries_.at(id)->silent = true; }
  void OnDeath(const NodeId& id) override;
  bool HasRoom() override;
  Time NextTurn() override;

  Contact SecondWay(const Contact& known, FamilyFallback& fallback) const;
  void Ping(const Contact& peer, FamilyFallback fallback);
  void OnPong(const Contact& peer, uint64_t seq);
  void FinishCheck(const NodeId& id, Revalidator::Result result);
  void SetLive(Entry& entry, bool live);
  void Tell(const std::function<void(const WatchedNode&)>& event, const Entry& entry) const;
  Time now() const { return parts_.env.now(); }

  const Parts parts_;
  Pacing& pacing_;
  const Duration interval_;
  const Duration retry_gap_;
  const MonitorEvents& events_;
  absl::flat_hash_map<NodeId, std::unique_ptr<Entry>, wire::KeyedHash> entries_;
  Revalidator revalidator_;
  size_t live_ = 0;
  size_t in_flight_ = 0;
  bool sharing_ = false;
  bool yielding_ = false;
  Lifetime lifetime_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_MONITOR_UPTIME_TRACKER_H_
