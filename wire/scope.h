// The one classification of addresses.

#ifndef KADGATE_WIRE_SCOPE_H_
#define KADGATE_WIRE_SCOPE_H_

#include "kadgate/address.h"

namespace kadgate::wire {

// How widely an address is meaningful, the narrowest first.
enum class Scope : uint8_t {
  kUnusable,   // Unspecified, multicast, broadcast, reserved.
  kLinkLocal,  // Cloud metadata services live here, so no peer may send us to one.
  kLoopback,
  kLan,  // Private, carrier-grade NAT, and the ranges set aside for documents and tests.
  kPublic,
};

Scope ScopeOf(const IpAddress& ip);

// Whether a peer in scope `peer` may be told of, or tell us of, an address in scope `address`.
// Hosting providers cut off a server that sends to private ranges, and geth applies the same rule.
inline bool MayRelay(Scope address, Scope peer) {
  return address >= Scope::kLoopback && address >= peer;
}

// What one operator can easily fill with addresses: an IPv4 /24 or an IPv6 /48.
inline Subnet SubnetOf(const IpAddress& ip) { return {ip, ip.is_v4() ? 24 : 48}; }

// What one machine is likely to have: an IPv4 address or an IPv6 /64.
inline Subnet HostOf(const IpAddress& ip) { return {ip, 64}; }

// Whom a limit on our traffic is for. A public host is one, whatever the port. Locally each port is
// one, since test networks run all their nodes on one address.
inline Endpoint PacedAs(const Endpoint& to) {
  return ScopeOf(to.ip) == Scope::kPublic ? Endpoint{HostOf(to.ip).base()} : to;
}

// As in geth, no peer may send us to these, where other services listen.
inline constexpr uint16_t kHighestServicePort = 1024;

}  // namespace kadgate::wire

#endif  // KADGATE_WIRE_SCOPE_H_
