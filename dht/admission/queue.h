// The admission checks in progress, and the peers that wait for a place among them.

#ifndef KADGATE_DHT_ADMISSION_QUEUE_H_
#define KADGATE_DHT_ADMISSION_QUEUE_H_

#include "dht/admission/check.h"
#include "dht/gate.h"

namespace kadgate::dht {

// A peer is begun at once if there is a place, in all and in its subnet, and otherwise waits its
// turn for a few seconds. A check may take as long as it likes while places are free. When they are
// not, the oldest makes way once it has stalled, so peers that never finish cannot hold them all.
class AdmissionQueue {
 public:
  // In progress, and as many again waiting. The limits for a subnet apply where the node's Limits
  // do.
  static constexpr size_t kMaxChecks = 256;
  static constexpr size_t kMaxChecksPerSubnet = 16;
  static constexpr size_t kMaxWaitingPerSubnet = 64;

  struct Entry {
    Contact peer;
    Time since;                             // It was opened, and later, it was begun.
    std::unique_ptr<AdmissionCheck> check;  // Null while it waits.
    std::vector<std::function<void()>> waiters;
    bool outdated = false;  // The peer's credentials have changed since it was begun.
  };

  using Starter = std::function<std::unique_ptr<AdmissionCheck>(const Contact&)>;

  // `give_up` must Close the entry: it has stalled and must make way, or has waited too long.
  AdmissionQueue(Scheduler& scheduler, const Limits& limits, Starter start,
                 std::function<void(PeerAtIp)> give_up);

  // The peer's entry, new or not; null if there is not even room to wait.
  Entry* Open(const Contact& peer);
  Entry* Find(const PeerAtIp& peer);
  Entry Close(const PeerAtIp& peer);

  void OnReload();
  size_t in_progress() const { return begun_.size(); }

 private:
  struct Load {
    std::vector<PeerAtIp> begun;
    size_t waiting = 0;
  };

  bool MakeRoomFor(const IpAddress& ip);
  void Begin(Entry& which);
  void CallNext();

  Scheduler& scheduler_;
  const Limits& limits_;
  const Starter start_;
  const std::function<void(PeerAtIp)> give_up_;
  std::unordered_map<PeerAtIp, Entry, wire::KeyedHash> entries_;
  std::vector<PeerAtIp> begun_;  // Each list has the oldest first.
  std::vector<PeerAtIp> waiting_;
  std::map<Subnet, Load> subnets_;
  Timer call_next_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADMISSION_QUEUE_H_
