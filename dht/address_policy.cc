#include "dht/address_policy.h"

namespace kadgate::dht {

bool AddressPolicy::Permits(const IpAddress& ip) const {
  return config_.netrestrict.empty() ||
         std::ranges::any_of(config_.netrestrict,
                             [&](const Subnet& subnet) { return subnet.Contains(ip); });
}

bool AddressPolicy::CanDial(const Endpoint& endpoint) const {
  return (endpoint.ip.is_v4() ? config_.ipv4 : config_.ipv6) &&
         ScopeOf(endpoint.ip) != Scope::kUnusable && Permits(endpoint.ip);
}

std::optional<Contact> AddressPolicy::Choose(const Record& record) const {
  for (const auto& endpoint : {record.udp4(), record.udp6()}) {
    if (endpoint && CanDial(*endpoint)) return Contact{record, *endpoint};
  }
  return std::nullopt;
}

std::string AddressPolicy::WhyUndialable(const Record& record) const {
  const auto endpoint = record.udp4() ? record.udp4() : record.udp6();
  if (!endpoint) return "the record has no IP address and UDP port";
  const std::string start = "cannot dial " + endpoint->ToString();
  if (!Permits(endpoint->ip)) return start + ": it is outside the netrestrict list";
  if (ScopeOf(endpoint->ip) == Scope::kUnusable) return start + ": it is not a unicast address";
  return start + ": this node listens on no address of that family";
}

std::optional<Endpoint> AddressPolicy::ChooseRelayed(const wire::UnverifiedRecord& record,
                                                     const IpAddress& source) const {
  for (const auto& endpoint : {record.udp4(), record.udp6()}) {
    if (endpoint && CanDial(*endpoint) && MayRelay(ScopeOf(endpoint->ip), ScopeOf(source))) {
      return endpoint;
    }
  }
  return std::nullopt;
}

}  // namespace kadgate::dht
