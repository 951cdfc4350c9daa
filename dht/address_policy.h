// Which addresses may be dialled, and on whose word.

#ifndef KADGATE_DHT_ADDRESS_POLICY_H_
#define KADGATE_DHT_ADDRESS_POLICY_H_

#include "dht/config.h"
#include "dht/contact.h"
#include "wire/scope.h"

namespace kadgate::dht {

using wire::HostOf;
using wire::MayRelay;
using wire::Scope;
using wire::ScopeOf;
using wire::SubnetOf;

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
