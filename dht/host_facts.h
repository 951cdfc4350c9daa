// What the system says of its own addresses.

#ifndef KADGATE_DHT_HOST_FACTS_H_
#define KADGATE_DHT_HOST_FACTS_H_

#include <algorithm>
#include <vector>

#include "wire/scope.h"

namespace kadgate::dht {

// With no addresses at all, nothing is known, as in the simulator.
struct HostFacts {
  struct Address {
    bool operator==(const Address&) const = default;

    IpAddress ip;
    Subnet link;  // Its neighbours, which reach it through no router.
  };

  bool operator==(const HostFacts&) const = default;

  bool Owns(const IpAddress& ip) const {
    return std::ranges::count(addresses, ip, &Address::ip) > 0;
  }

  bool IsNeighbour(const IpAddress& ip) const {
    return std::ranges::any_of(addresses,
                               [&](const Address& each) { return each.link.Contains(ip); });
  }

  // The address of a family that most peers could reach: the first of the widest scope.
  std::optional<IpAddress> Best(bool v4) const {
    std::optional<IpAddress> best;
    for (const auto& [ip, link] : addresses) {
      if (ip.is_v4() == v4 && (!best || wire::ScopeOf(ip) > wire::ScopeOf(*best))) best = ip;
    }
    return best;
  }

  // Whether it has more of a family than loopback.
  bool Has(bool v4) const {
    return wire::ScopeOf(Best(v4).value_or(IpAddress())) > wire::Scope::kLoopback;
  }

  // Those of the default routes come first. None is link-local.
  std::vector<Address> addresses;
  std::array<bool, 2> has_default_route{};  // IPv6, IPv4.
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_HOST_FACTS_H_
