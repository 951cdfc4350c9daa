#include "dht/address/summary.h"

#include "absl/strings/str_cat.h"
#include "dht/address_policy.h"

namespace kadgate::dht {
namespace {

const char* Describe(AddressSource source) {
  switch (source) {
    case AddressSource::kPeers:
      return "as peers see it";
    case AddressSource::kStored:
      return "as peers saw it in the last run";
    case AddressSource::kRouter:
      return "granted by the router";
    case AddressSource::kOperator:
      return "as configured";
    default:
      return "this host's own";
  }
}

std::string Advice(const EndpointSelector& selector) {
  const auto& [endpoint, source, guessed] = selector.candidates().front();
  const Endpoint own = selector.own().value_or(endpoint);
  if (selector.mute()) return "No peer answers in this family, so check its route and firewall";
  if (source == AddressSource::kRouter) {
    return "The router maps the port, so another NAT or a firewall is in the way";
  }
  if (!selector.IsOuter(endpoint))
    return absl::StrCat("Open UDP port ", own.port, " in the firewall");
  if (source == AddressSource::kOperator) {
    return absl::StrCat("Check that address, and forward its UDP port to ", own.ToString());
  }
  return absl::StrCat("Forward UDP port ", own.port, " to ", own.ToString(),
                      selector.is_v4() ? ", or try --nat any" : "",
                      "; if another port is forwarded, name it with --advertise");
}

}  // namespace

AddressStatus StatusOf(const EndpointSelector& selector, const Record& record) {
  AddressStatus status{.ipv6 = !selector.is_v4(),
                       .advertised = selector.is_v4() ? record.udp4() : record.udp6(),
                       .reachability = selector.reachability()};
  std::string where = "no address";
  if (status.advertised && selector.current()) {
    status.source = selector.current()->source;
    where = absl::StrCat(status.advertised->ToString(), " (", Describe(status.source), ")");
  }
  status.summary = status.ipv6 ? "IPv6: " : "IPv4: ";
  if (status.reachability == Reachability::kReachable) {
    absl::StrAppend(&status.summary, "strangers reach this node at ", where);
  } else if (status.reachability == Reachability::kUnreachable) {
    absl::StrAppend(&status.summary, "no stranger gets through to ",
                    selector.candidates().front().endpoint.ToString(), ", and the record has ",
                    where, ". ", Advice(selector), ". The node can still use the network");
  } else {
    absl::StrAppend(&status.summary, "the record has ", where);
  }
  return status;
}

}  // namespace kadgate::dht
