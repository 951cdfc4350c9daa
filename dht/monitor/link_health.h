// Whether a silence is the peer's or our own: it counts only if another node has answered since, by
// the same kind of route. So the loss of IPv6, or of the uplink beside a local bootnode, is ours
// too.

#ifndef KADGATE_DHT_MONITOR_LINK_HEALTH_H_
#define KADGATE_DHT_MONITOR_LINK_HEALTH_H_

#include <deque>

#include "dht/address_policy.h"

namespace kadgate::dht {

class LinkHealth {
 public:
  explicit LinkHealth(Time now);

  // A live node has come to this route, or with -1, gone from it.
  void Count(const IpAddress& ip, int change) { RouteOf(ip).live += change; }

  void NoteAnswer(const Contact& peer, Time now);

  // Whether our link to `ip` has been seen to work since then.
  bool WorkedSince(const IpAddress& ip, Time since, Time now);

  // A node that answered of late, and whose answer now would settle that. One a second at most.
  std::optional<NodeId> PickProbePeer(const Contact& silent, Time now);

  // Whether some route has had nothing but silence for so long.
  bool IsDown(Time now, Duration patience) const;
  void NoteSilence(const IpAddress& ip, Time now);

 private:
  struct Route {
    int live = 0;
    Time last_answer;
    std::optional<Time> first_silence;  // Since the last answer.
    Time next_probe;
    std::deque<NodeId> recent;
  };

  Route& RouteOf(const IpAddress& ip);
  Route& JudgeOf(const IpAddress& ip, Time now);

  std::array<Route, 2 * (static_cast<size_t>(Scope::kPublic) + 1)> routes_;
  Route any_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_MONITOR_LINK_HEALTH_H_
