// Which addresses may be dialled, and on whose word.

#ifndef KADGATE_DHT_ADDRESS_POLICY_H_
#define KADGATE_DHT_ADDRESS_POLICY_H_

#include "dht/config.h"
#include "dht/contact.h"

namespace kadgate::dht {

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

class AddressPolicy {
 public:
  explicit AddressPolicy(const Config& config) : config_(config) {}

  // Whether --netrestrict lets packets pass to and from `ip`.
  bool Permits(const IpAddress& ip) const;

  // Where to dial a record that the user named. IPv4 comes first, because a host can have an IPv6
  // socket and no IPv6 route.
  std::optional<Contact> Choose(const Record& record) const;

  // Where to dial a record that the peer at `source` sent us.
  std::optional<Endpoint> ChooseRelayed(const wire::UnverifiedRecord& record,
                                        const IpAddress& source) const;

  // Why Choose gives nothing.
  std::string WhyUndialable(const Record& record) const;

  bool CanDial(const Endpoint& endpoint) const;

 private:
  const Config& config_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADDRESS_POLICY_H_
