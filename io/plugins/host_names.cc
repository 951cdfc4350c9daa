// DNS for plug-ins, and the way from a user's target to an address.

#include "base/bytes.h"
#include "io/plugins/link.h"

namespace kadgate::plugins {
namespace {

using Addresses = absl::StatusOr<std::vector<Address>>;
using DnsRecords = std::vector<kadgate_auth_dns_record>;

}  // namespace

absl::StatusOr<io::Resolver*> Host::GetResolver() {
  if (!resolver_) {
    auto resolver = io::Resolver::Create(loop_, dns_server_);
    if (!resolver.ok()) return resolver.status();
    resolver_ = *std::move(resolver);
  }
  return resolver_.get();
}

void Host::LookUp(const std::string& name, uint16_t port, bool ipv6,
                  io::Resolver::Callback<Address> done) {
  const auto resolver = GetResolver();
  if (!resolver.ok()) return Later([done, status = resolver.status()] { done(status); });
  (*resolver)->Addresses(name, ipv6, [port, done = std::move(done)](const auto& ips) {
    if (!ips.ok()) return done(ips.status());
    std::vector<Address> addresses;
    for (const Bytes& ip : *ips) {
      addresses.push_back(ToAddress({IpAddress::FromBytes(ip).value_or(IpAddress()), port}));
    }
    done(std::move(addresses));
  });
}

void Host::Resolve(LinkId id, uint32_t type, const std::string& name) {
  if (Find(id) == nullptr) return;
  const auto answer = [this, id, type, name](const absl::Status& status,
                                             const DnsRecords& records) {
    const Link* link = Find(id);
    const auto resolved = instance_->plugin().resolved;
    if (link == nullptr || link->end_reason != nullptr || resolved == nullptr) return;
    const std::string error(status.message());
    const kadgate_auth_dns_answer abi{sizeof abi,    type,           name.c_str(),
                                      error.c_str(), records.data(), records.size()};
    resolved(link->connection, &abi);
  };
  if (type == KADGATE_AUTH_DNS_A || type == KADGATE_AUTH_DNS_AAAA) {
    return LookUp(name, 0, type == KADGATE_AUTH_DNS_AAAA, [answer](const Addresses& addresses) {
      DnsRecords records;
      for (const Address& address : addresses.value_or(std::vector<Address>())) {
        records.push_back({.address = address, .target = ""});
      }
      answer(addresses.status(), records);
    });
  }
  const auto resolver = type == KADGATE_AUTH_DNS_SRV
                            ? GetResolver()
                            : absl::UnimplementedError("unknown record type");
  if (!resolver.ok()) return Later([answer, status = resolver.status()] { answer(status, {}); });
  (*resolver)->Services(name, [answer](const auto& services) {
    if (!services.ok()) return answer(services.status(), {});
    DnsRecords records;
    for (const io::ServiceRecord& service : *services) {
      records.push_back(
          {{.port = service.port}, service.target.c_str(), service.priority, service.weight});
    }
    answer(absl::OkStatus(), records);
  });
}

void Host::Check(const std::string& target, Callback done) {
  const std::optional<HostPort> place = SplitHostPort(target);
  if (place && place->host.find_first_of("@/") == std::string::npos) {
    return DialHost(*place, target, done);
  }
  Link& link = AddLink(KADGATE_AUTH_LOCATOR, {});
  link.target = target;
  link.done = std::move(done);
  Open(link);
}

void Host::Located(LinkId id, const std::string& host, uint16_t port) {
  Link* link = Find(id);
  if (link == nullptr || link->role != KADGATE_AUTH_LOCATOR || !link->done) return;
  Later([this, place = HostPort{host, port}, target = link->target,
         done = std::exchange(link->done, nullptr)] { DialHost(place, target, done); });
  End(*link, "closed");
}

void Host::DialHost(const HostPort& place, const std::string& target, const Callback& done) {
  if (const auto address = ParseIp(place.host, place.port)) return Dial(*address, "", target, done);
  // AAAA is asked for only when IPv4 leads nowhere.
  const auto try_ipv6 = [this, place, target, done](const Outcome& outcome) {
    if (outcome.reason != "unreachable") return done(outcome);
    LookUp(place.host, place.port, true, [this, target, done, outcome](const Addresses& found) {
      if (!found.ok() || found->empty()) return done(outcome);
      DialEach(*found, target, done);
    });
  };
  LookUp(place.host, place.port, false, [this, place, target, done, try_ipv6](Addresses found) {
    if (!found.ok()) {
      return done({.reason = "unreachable", .detail = std::string(found.status().message())});
    }
    if (!found->empty()) return DialEach(*std::move(found), target, try_ipv6);
    try_ipv6({.reason = "unreachable", .detail = Printable(place.host) + " has no address"});
  });
}

void Host::DialEach(std::vector<Address> addresses, const std::string& target,
                    const Callback& done) {
  const Address first = addresses.front();
  addresses.erase(addresses.begin());
  Dial(first, "", target, [this, rest = std::move(addresses), target, done](const Outcome& result) {
    if (result.reason != "unreachable" || rest.empty()) return done(result);
    DialEach(rest, target, done);
  });
}

}  // namespace kadgate::plugins
