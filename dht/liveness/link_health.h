// Whether our own link works, and how well. A peer's silence can be held against it only if another
// node has answered since, by the same route.

#ifndef KADGATE_DHT_LIVENESS_LINK_HEALTH_H_
#define KADGATE_DHT_LIVENESS_LINK_HEALTH_H_

#include "dht/address_policy.h"

namespace kadgate::dht {

// A route is an address family and a scope. So the loss of IPv6 alone, or of the uplink beside a
// peer on the LAN, is known to be ours too. A peer on our own link is on the LAN, even with a
// public address.
class LinkHealth {
 public:
  enum class Route : uint8_t {};
  static constexpr size_t kRoutes = 2 * (static_cast<size_t>(Scope::kPublic) + 1);
  static size_t IndexOf(Route route) { return static_cast<size_t>(route); }

  // `host` may change.
  LinkHealth(const Scheduler& clock, const HostFacts& host) : clock_(clock), host_(host) {}

  Route RouteOf(const IpAddress& ip) const;

  // How many peers are checked by this route.
  void SetPeers(Route route, int peers);

  // A request of ours, of any kind, has been answered from there.
  void NoteAnswer(const IpAddress& ip);

  // A check has had no answer.
  void NoteSilence(Route route);

  // The result of a check on a peer that had answered the one before. A host counts about
  // once a minute, or one that missed on purpose could make every death take hours to find.
  void NoteFirstCheck(Route route, uint32_t host, bool answered);

  // Whether a silence that began then can be held against a peer on that route.
  bool WorkedSince(Route route, Time since) const;

  // Whether that very route has brought an answer within that time.
  bool AnsweredWithin(const IpAddress& ip, Duration time) const;
  bool AnyAnsweredWithin(Duration time) const { return any_.last_answer > clock_.now() - time; }

  // The share of first checks that have failed of late, leaving out one for the peer in question.
  // It errs high, since it cannot tell loss from deaths, and so it follows a sudden loss at once.
  double MissRate(Route route) const;

  // Witnesses are peers that have answered of late, and whose answer now would show that the route
  // works. They are given in turn, and a route asks for at most one a second.
  void AddWitness(Route route, const NodeId& id);
  void RemoveWitness(Route route, const NodeId& id);
  std::optional<NodeId> NextWitness(Route route);

  // Whether some route has had nothing but silence for so long.
  bool IsDown(Duration patience) const;

 private:
  struct Health {
    int peers = 0;
    Time last_answer = Time::min();
    std::optional<Time> first_silence;  // Since the last answer.
    std::array<float, 2> misses{};      // Moving sums, over each of kWindows.
    std::vector<NodeId> witnesses;      // The next one first.
    Time next_witness;
  };

  std::array<Health*, 2> OwnAndAny(Route route) { return {&routes_[IndexOf(route)], &any_}; }
  bool HasFewPeers(Route route) const;
  bool StandsAlone(Route route) const;

  const Scheduler& clock_;
  const HostFacts& host_;
  std::array<Health, kRoutes> routes_;
  Health any_;
  Lru<uint32_t, Time> last_sample_{64};  // By host.
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_LIVENESS_LINK_HEALTH_H_
