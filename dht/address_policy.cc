#include "dht/address_policy.h"

namespace kadgate::dht {

namespace {

constexpr size_t kMaxRemembered = 4096;

// When a second try succeeds and the first family has been silent for this long, the fault is taken
// to be ours rather than the peer's.
constexpr Duration kFamilySilence = std::chrono::seconds(30);

}  // namespace

AddressPolicy::AddressPolicy(const Config& config, const Scheduler& clock)
    : config_(config), clock_(clock), answers_on_v4_(kMaxRemembered) {
  set_host(config.host);
}

// IPv4 comes first where the host has as good a claim to it, since more peers have it.
void AddressPolicy::set_host(HostFacts host) {
  host_ = std::move(host);
  const auto claim = [&](bool v4) { return std::pair(host_.has_default_route[v4], host_.Has(v4)); };
  prefer_v4_ = claim(true) >= claim(false);
  answers_on_v4_.Clear();
}

Scope AddressPolicy::ScopeOfPeer(const IpAddress& ip) const {
  return host_.Owns(ip) ? Scope::kLoopback : ScopeOf(ip);
}

bool AddressPolicy::PrefersV4(const NodeId& id) const {
  const bool* known = answers_on_v4_.size() == 0 ? nullptr : answers_on_v4_.Peek(id);
  return known != nullptr ? *known : prefer_v4_;
}

bool AddressPolicy::MayDialOnWord(const Endpoint& endpoint, Scope source) const {
  const Scope scope = ScopeOf(endpoint.ip);
  return CanDial(endpoint) && endpoint.port > kHighestServicePort && MayRelay(scope, source) &&
         (scope == Scope::kLoopback || host_.addresses.empty() || host_.Has(endpoint.ip.is_v4()));
}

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
  const bool first = PrefersV4(record.id());
  for (const bool v4 : {first, !first}) {
    const auto endpoint = v4 ? record.udp4() : record.udp6();
    if (endpoint && CanDial(*endpoint)) return Contact{record, *endpoint};
  }
  return std::nullopt;
}

std::string AddressPolicy::WhyUndialable(const Record& record) const {
  const auto endpoint = record.udp4() ? record.udp4() : record.udp6();
  return endpoint ? WhyUndialable(*endpoint) : "the record has no IP address and UDP port";
}

std::string AddressPolicy::WhyUndialable(const Endpoint& endpoint) const {
  const std::string start = "cannot dial " + endpoint.ToString();
  if (!Permits(endpoint.ip)) return start + ": it is outside the netrestrict list";
  if (ScopeOf(endpoint.ip) == Scope::kUnusable) return start + ": it is not a unicast address";
  return start + ": this node listens on no address of that family";
}

std::optional<Endpoint> AddressPolicy::ChooseRelayed(const wire::UnverifiedRecord& record,
                                                     const IpAddress& source) const {
  const bool first = PrefersV4(record.id());
  for (const bool v4 : {first, !first}) {
    const auto endpoint = v4 ? record.udp4() : record.udp6();
    if (endpoint && MayDialOnWord(*endpoint, ScopeOfPeer(source))) return endpoint;
  }
  return std::nullopt;
}

std::optional<Contact> AddressPolicy::OtherWay(const Contact& peer) const {
  const auto other = peer.endpoint.ip.is_v4() ? peer.record.udp6() : peer.record.udp4();
  if (!other || !peer.endpoint_in_record() || !MayDialOnWord(*other, ScopeOf(peer.endpoint.ip))) {
    return std::nullopt;
  }
  return Contact{peer.record, *other};
}

Contact AddressPolicy::BestWay(const Contact& peer) const {
  return PrefersV4(peer.id()) == peer.endpoint.ip.is_v4() ? peer : OtherWay(peer).value_or(peer);
}

void AddressPolicy::NoteAnswer(const Contact& peer, bool second_try) {
  const bool v4 = peer.endpoint.ip.is_v4();
  last_answer_[v4] = clock_.now();
  if (!second_try) return;
  answers_on_v4_.Put(peer.id(), v4);
  second_subnets_.Put(SubnetOf(peer.endpoint.ip).base(), true);
  if (!last_answer_[!v4] || clock_.now() - *last_answer_[!v4] > kFamilySilence) prefer_v4_ = v4;
}

}  // namespace kadgate::dht
