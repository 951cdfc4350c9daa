// For how long each refused peer is left alone.

#ifndef KADGATE_DHT_ADMISSION_BACK_OFFS_H_
#define KADGATE_DHT_ADMISSION_BACK_OFFS_H_

#include "dht/gate.h"
#include "dht/lru.h"
#include "dht/scheduler.h"

namespace kadgate::dht {

class BackOffs {
 public:
  BackOffs(const Scheduler& clock, size_t capacity) : clock_(clock), entries_(capacity) {}

  void Strike(const Contact& peer, std::string_view reason);

  // Whether the peer is not to be examined now.
  bool Holds(const Contact& peer) { return InForce(peer) != nullptr; }

  // A peer that has no back-off was never examined, for want of room.
  Denial WhyDenied(const Contact& peer);

  // The peer has named its edition. Returns whether that is a new one after a refusal, which is
  // then forgotten.
  bool ClearIfRestarted(const PeerAtIp& peer, uint64_t edition);

  void Erase(const PeerAtIp& peer) { entries_.Erase(peer); }
  void Clear() { entries_.Clear(); }

 private:
  // A newer record or edition may come with mended credentials. An outsider gains nothing by either
  // that a new node ID would not give.
  struct Entry {
    Time until;
    int strikes = 0;
    Denial::Cause cause = Denial::Cause::kOverloaded;
    uint64_t record_seq = 0;
    uint64_t edition = 0;
  };

  const Entry* InForce(const Contact& peer);

  const Scheduler& clock_;
  Lru<PeerAtIp, Entry> entries_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADMISSION_BACK_OFFS_H_
