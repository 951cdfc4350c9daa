#include "auth_plugins/psyc/dns.h"

#include <algorithm>
#include <span>
#include <vector>

namespace kadgate::psyc {
namespace {

std::string SrvName(const std::string& host) { return "_psyc._tcp." + host; }

struct Service {
  std::string host;
  uint16_t port;
  uint16_t priority;
  uint16_t weight;
};

// By priority. A target of ".", which says that there is no service, is left out.
std::vector<Service> ServicesIn(const auth::DnsAnswer& answer) {
  std::vector<Service> services;
  for (const auto& record : std::span(answer.records, answer.count)) {
    if (auto host = CanonicalHost(record.target)) {
      services.push_back({*host, record.address.port, record.priority, record.weight});
    }
  }
  std::ranges::stable_sort(services, {}, &Service::priority);
  return services;
}

// RFC 2782: of those with the lowest priority, one by weight.
const Service& Choose(const std::vector<Service>& services, uint64_t random) {
  uint64_t total = 0;
  for (const Service& service : services) {
    if (service.priority == services.front().priority) total += service.weight;
  }
  if (total == 0) return services.front();
  const Service* chosen = services.data();
  for (random %= total; random >= chosen->weight; ++chosen) random -= chosen->weight;
  return *chosen;
}

class Locator final : public auth::Connection {
 public:
  explicit Locator(Uniform uniform) : uniform_(std::move(uniform)) {}

  void Start() override {
    if (uniform_.transport == "d" || uniform_.transport == "g") {
      Fail("unsupported_transport", "a circuit runs on TCP or TLS, not on UDP or GNUnet");
    } else if (const auto port = uniform_.DialablePort()) {
      host().Located(link(), uniform_.host, *port);
    } else if (!uniform_.port.empty()) {
      Fail("invalid_port",
           "_error_network_connect_invalid_port: cannot dial port " + uniform_.port);
    } else if (auth::ParseIp(uniform_.host)) {
      host().Located(link(), uniform_.host, kDefaultPort);
    } else {
      Resolve(KADGATE_AUTH_DNS_SRV, SrvName(uniform_.host));
    }
  }

  void Resolved(const auth::DnsAnswer& answer) override {
    if (answer.count == 0) return host().Located(link(), uniform_.host, kDefaultPort);
    const std::vector<Service> services = ServicesIn(answer);
    if (services.empty()) return Fail("no_service", SrvName(uniform_.host) + " names no host");
    const Service& service = Choose(services, LoadBigEndian(host().Random<8>()));
    host().Located(link(), service.host, service.port);
  }

 private:
  const Uniform uniform_;
};

}  // namespace

std::optional<bool> AddressCheck::Start(const Uniform& uniform) {
  host_ = uniform.host;
  error_.clear();
  if (const auto literal = auth::ParseIp(host_)) return auth::SameIp(*literal, peer_);
  names_ = {host_};
  if (uniform.DialablePort()) return AskNext();
  link_.Resolve(KADGATE_AUTH_DNS_SRV, SrvName(host_));
  return std::nullopt;
}

std::optional<bool> AddressCheck::Resolved(const auth::DnsAnswer& answer) {
  if (answer.type == KADGATE_AUTH_DNS_SRV) {
    std::vector<Service> services = ServicesIn(answer);
    services.resize(std::min(services.size(), kMaxSrvTargets));
    for (auto service = services.rbegin(); service != services.rend(); ++service) {
      if (std::ranges::find(names_, service->host) == names_.end())
        names_.push_front(service->host);
    }
    return AskNext();
  }
  if (*answer.error != 0) error_ = answer.error;
  for (const auto& record : std::span(answer.records, answer.count)) {
    if (auth::SameIp(record.address, peer_)) return true;
  }
  return AskNext();
}

std::optional<bool> AddressCheck::AskNext() {
  if (names_.empty()) return false;
  link_.Resolve(peer_.family == 4 ? KADGATE_AUTH_DNS_A : KADGATE_AUTH_DNS_AAAA, names_.front());
  names_.pop_front();
  return std::nullopt;
}

std::string AddressCheck::Mismatch() const {
  return host_ + " does not resolve to " + auth::IpText(peer_) +
         (error_.empty() ? "" : ": " + error_);
}

std::optional<Uniform> ParseTarget(const std::string& target) {
  auto uniform =
      Uniform::Parse(target.find("://") == std::string::npos ? "psyc://" + target : target);
  return uniform && CanonicalHost(uniform->host) ? uniform : std::nullopt;
}

std::unique_ptr<auth::Connection> NewLocator(const Uniform& uniform) {
  return std::make_unique<Locator>(uniform);
}

}  // namespace kadgate::psyc
