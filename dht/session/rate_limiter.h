// Bans, and the budgets that a packet must pass before it may cost us anything.

#ifndef KADGATE_DHT_SESSION_RATE_LIMITER_H_
#define KADGATE_DHT_SESSION_RATE_LIMITER_H_

#include "base/token_bucket.h"
#include "dht/contact.h"
#include "dht/scheduler.h"
#include "kadgate/options.h"

namespace kadgate::dht {

// Whether the limits on an address and its subnet hold for `ip`, wherever they are applied.
bool IsLimited(const Limits& limits, const IpAddress& ip);

// One Rate, in fixed memory: sources are hashed into cells, and those that collide share a budget.
class IpRateLimiter {
 public:
  explicit IpRateLimiter(const Rate& rate) : rate_(rate) {}

  bool Take(const IpAddress& ip, Time now) { return Take(ip, now, 1); }

  // For what is paid for afterwards, when its cost is known. A charge can leave a debt.
  bool HasRoom(const IpAddress& ip, Time now) { return Take(ip, now, 0); }
  void Charge(const IpAddress& ip, Time now, uint64_t events);

 private:
  static constexpr size_t kCells = 8192;
  static constexpr size_t kNoiseCells = 131072;

  bool Take(const IpAddress& ip, Time now, uint64_t events);
  std::pair<base::TokenBucket&, base::TokenBucket&> CellsOf(const IpAddress& ip);
  bool NoteAndCheckQuiet(const IpAddress& ip, Time now);

  Rate rate_;
  std::vector<base::TokenBucket> ips_;  // Empty until first used.
  std::vector<base::TokenBucket> subnets_;
  std::vector<base::TokenBucket> noise_;  // Empty until the total first runs short.
  base::TokenBucket total_;
};

// Nothing is banned automatically: a source address can be forged, and a ban earned by forged
// packets would let anyone cut off an honest peer.
class RateLimiter {
 public:
  static constexpr size_t kMaxBans = 65536;

  RateLimiter(const Limits& limits, const Scheduler& clock);

  bool AllowChallenge(const IpAddress& ip) { return Allow(challenges_, ip); }
  bool AllowHandshake(const IpAddress& ip) { return Allow(handshakes_, ip); }
  bool AllowRequest(const IpAddress& ip) { return Allow(requests_, ip); }

  // Replaces any ban on the same subnet or node, so a duration of zero lifts one. Returns false
  // when the list is full.
  bool Ban(const Subnet& subnet, Duration duration);
  bool Ban(const NodeId& id, Duration duration);

  bool has_no_bans() const { return banned_subnets_.empty() && banned_nodes_.empty(); }
  bool IsBanned(const IpAddress& ip) const;
  bool IsBanned(const NodeId& id) const;
  bool IsBanned(const PeerKey& peer) const {
    return IsBanned(peer.id) || IsBanned(peer.endpoint.ip);
  }

 private:
  bool Allow(IpRateLimiter& budget, const IpAddress& ip);

  const Limits& limits_;
  const Scheduler& clock_;
  IpRateLimiter challenges_;
  IpRateLimiter handshakes_;
  IpRateLimiter requests_;
  std::map<Subnet, Time> banned_subnets_;
  std::vector<int> banned_prefix_lengths_;
  std::map<NodeId, Time> banned_nodes_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_SESSION_RATE_LIMITER_H_
