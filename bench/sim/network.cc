#include "bench/sim/network.h"

#include <cstring>

#include "base/check.h"
#include "dht/settle.h"

namespace kadgate::sim {
namespace {

constexpr uint64_t kUnixMsAtZero = 1'800'000'000'000;
constexpr uint16_t kPort = 9000;

}  // namespace

uint64_t VirtualClock::unix_ms() const {
  return kUnixMsAtZero +
         std::chrono::duration_cast<std::chrono::milliseconds>(now_.time_since_epoch()).count();
}

bool VirtualClock::RunUntil(const std::function<bool()>& done, Duration limit) {
  const dht::Time end = now_ + limit;
  while (!done()) {
    const auto deadline = next_deadline();
    if (!deadline || *deadline > end) {
      now_ = end;
      return done();
    }
    now_ = std::max(now_, *deadline);
    RunNext();
  }
  return true;
}

void SeededRandom::Generate(std::span<uint8_t> out) {
  for (size_t at = 0; at < out.size(); at += sizeof(uint64_t)) {
    const uint64_t word = generator_();
    std::memcpy(&out[at], &word, std::min(sizeof word, out.size() - at));
  }
}

Host::Host(Network& network, HostOptions host_options)
    : options(std::move(host_options)), network_(network), last_record_(Boot()) {}

Record Host::Boot() {
  if (!options.key) options.key = crypto::PrivateKey::Generate(network_.random_);
  dht::Config config = options.config;
  config.ipv4 = config.ipv6 = false;
  for (const Endpoint& each : options.endpoints) {
    (each.ip.is_v4() ? config.ipv4 : config.ipv6) = true;
    if (options.config.addresses.empty()) config.addresses.push_back({each, true});
  }
  auto engine = dht::Engine::Create(
      {network_.clock_, network_.random_, network_.records_, *this, options.log}, *options.key,
      std::move(config));
  base::Check(engine.ok(), "making a simulated host's record");
  engine_ = *std::move(engine);
  network_.records_.Add(engine_->record());
  return engine_->record();
}

void Host::Stop() {
  last_record_ = record();
  while (!attachments_.empty()) attachments_.pop_back();
  engine_.reset();
  nat_holes_.clear();
}

void Host::Restart() {
  Stop();
  last_record_ = Boot();
}

void Host::Send(const Endpoint& to, ByteView datagram) {
  if (options.behind_nat) nat_holes_.insert(to);
  for (const Endpoint& from : options.endpoints) {
    if (from.ip.is_v4() == to.ip.is_v4()) network_.Send({from, to, ToBytes(datagram)});
  }
}

bool Host::SendAside(const IpAddress& /*local*/, const Endpoint& to, ByteView datagram) {
  for (const Endpoint& own : options.endpoints) {
    const Endpoint from{own.ip, static_cast<uint16_t>(own.port + 1)};
    if (from.ip.is_v4() == to.ip.is_v4()) network_.Send({from, to, ToBytes(datagram)});
  }
  return true;
}

void Host::Deliver(const Datagram& datagram) {
  if (alive() && (!options.behind_nat || nat_holes_.contains(datagram.from))) {
    engine_->Receive(datagram.from, datagram.payload);
  }
}

Network::Network(uint64_t seed, Conditions initial, size_t record_cache)
    : conditions(initial), random_(seed), records_(record_cache) {}

Network::~Network() = default;

Endpoint Network::NextEndpoint() {
  while (true) {
    // An odd multiplier visits every /24 once, in an order that spreads over the whole space.
    const uint32_t count = ++addresses_used_;
    ByteArray<4> bytes;
    StoreBigEndian(lan_addresses ? 10 << 24 | count : (count * 0x9e3779U) << 8 | 1, bytes);
    const IpAddress ip = IpAddress::FromBytes(bytes).value_or(IpAddress());
    if (lan_addresses || dht::ScopeOf(ip) == dht::Scope::kPublic) return {ip, kPort};
  }
}

Host& Network::Add(HostOptions options) {
  if (options.endpoints.empty()) options.endpoints = {NextEndpoint()};
  Host& host = *hosts_.emplace_back(std::make_unique<Host>(*this, std::move(options)));
  for (const Endpoint& endpoint : host.options.endpoints) by_endpoint_[endpoint] = &host;
  return host;
}

void Network::Restart(Host& host) {
  host.Restart();
  for (const Endpoint& endpoint : host.options.endpoints) by_endpoint_[endpoint] = &host;
}

void Network::Remove(Host& host) {
  for (const Endpoint& endpoint : host.options.endpoints) {
    if (by_endpoint_[endpoint] == &host) by_endpoint_.erase(endpoint);
  }
  std::erase_if(hosts_, [&](const auto& each) { return each.get() == &host; });
}

void Network::FillTables() {
  std::vector<std::pair<dht::Engine*, dht::Contact>> nodes;
  for (const auto& host : hosts_) {
    if (host->alive()) nodes.emplace_back(&host->engine(), host->contact());
  }
  dht::SettleTables(std::move(nodes), random_);
}

void Network::StartChurn(Duration lifetime, std::function<void()> replace,
                         std::function<bool(const Host&)> spare) {
  churn_ = std::make_unique<dht::Timer>(
      clock_, [this, lifetime, replace = std::move(replace), spare = std::move(spare)] {
        churn_->Start(Duration(random_.Below(2 * lifetime.count() / hosts_.size() + 1)));
        Host& leaver = RandomLiveHost();
        if (spare && spare(leaver)) return;
        Remove(leaver);
        replace();
      });
  churn_->Start(lifetime / hosts_.size());
}

void Network::Send(Datagram datagram) {
  ++packets_;
  if (tap && !tap(datagram)) return;
  if (conditions.loss > 0 && random_.Fraction() < conditions.loss) return;
  Duration delay = conditions.delay;
  if (conditions.jitter > Duration()) delay += Duration(random_.Below(conditions.jitter.count()));
  for (const Endpoint& end : {datagram.from, datagram.to}) {
    const auto host = by_endpoint_.find(end);
    if (host != by_endpoint_.end()) delay += host->second->extra_delay;
  }
  clock_.Post(delay, [this, datagram = std::move(datagram)] { Deliver(datagram); });
}

void Network::Deliver(const Datagram& datagram) {
  const auto host = by_endpoint_.find(datagram.to);
  if (host != by_endpoint_.end()) host->second->Deliver(datagram);
}

dht::LookupResult Network::Lookup(Host& from, const NodeId& target, dht::LookupOptions options) {
  std::optional<dht::LookupResult> result;
  const dht::Lookup lookup(from.engine().lookups(), target, std::move(options),
                           [&](const dht::LookupResult& found) { result = found; });
  clock_.RunUntil([&] { return result.has_value(); }, std::chrono::minutes(10));
  base::Check(result.has_value(), "ending a lookup");
  return std::move(result).value_or(dht::LookupResult());
}

std::vector<NodeId> Network::Closest(const NodeId& target, const Host* asker) const {
  std::vector<NodeId> ids;
  const auto closer = [&](const NodeId& a, const NodeId& b) { return dht::Closer(target, a, b); };
  for (const auto& host : hosts_) {
    if (!host->alive() || host.get() == asker) continue;
    if (ids.size() == dht::kBucketSize && !closer(host->id(), ids.back())) continue;
    ids.insert(std::ranges::lower_bound(ids, host->id(), closer), host->id());
    if (ids.size() > dht::kBucketSize) ids.pop_back();
  }
  return ids;
}

Host& Network::RandomLiveHost() {
  base::Check(std::ranges::any_of(hosts_, &Host::alive), "finding a live host");
  while (true) {
    Host& host = *hosts_[random_.Below(hosts_.size())];
    if (host.alive()) return host;
  }
}

}  // namespace kadgate::sim
