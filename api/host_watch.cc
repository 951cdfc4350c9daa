#include "api/host_watch.h"

#include "io/host_addresses.h"

namespace kadgate::api {
namespace {

// Asking costs a fraction of a millisecond, and needs no socket that a sandbox might forbid.
constexpr Duration kLookInterval = std::chrono::seconds(3);

std::string LearnedFile(const NodeOptions& options) {
  return options.data_dir.empty() ? "" : options.data_dir + "/addresses";
}

absl::Status Fix(const Endpoint& endpoint, std::vector<dht::LocalAddress>& addresses) {
  const auto refuse = [&](const std::string& cause) {
    return absl::InvalidArgumentError("cannot advertise " + endpoint.ip.ToString() + ": " + cause);
  };
  const auto address = std::ranges::find_if(
      addresses, [&](const auto& each) { return each.endpoint.ip.is_v4() == endpoint.ip.is_v4(); });
  if (address == addresses.end()) return refuse("nothing listens on its address family");
  if (address->fixed) return refuse("a record has room for one address of each family");
  if (dht::ScopeOf(endpoint.ip) == dht::Scope::kUnusable) return refuse("no peer can dial it");
  const Endpoint listening = address->endpoint;
  *address = {.endpoint = {endpoint.ip, endpoint.port != 0 ? endpoint.port : listening.port},
              .fixed = true,
              .listening = listening};
  return absl::OkStatus();
}

}  // namespace

std::vector<Endpoint> EndpointsToBind(const NodeOptions& options) {
  if (!options.listen.empty()) return options.listen;
  const IpAddress any_v4 = IpAddress::FromBytes(ByteArray<4>{}).value_or(IpAddress());
  std::vector<Endpoint> both = {{any_v4, options.default_port}};
  if (io::HasIpv6()) both.push_back({IpAddress(), options.default_port});
  return both;
}

absl::Status SetAddresses(const NodeOptions& options, const std::vector<Endpoint>& bound,
                          dht::Config& config) {
  config.host = io::ReadHostFacts();
  config.check_reachability = !options.client_only;
  config.ipv4 = config.ipv6 = false;
  const io::LearnedAddresses learned = io::LoadLearnedAddresses(LearnedFile(options));
  for (const Endpoint& endpoint : bound) {
    (endpoint.ip.is_v4() ? config.ipv4 : config.ipv6) = true;
    dht::LocalAddress address{endpoint};
    // What peers saw holds only while the node is where it was.
    const auto own = dht::EndpointSelector(address, config.host, false).own();
    if (own && learned.contains(*own)) address.learned = learned.at(*own);
    config.addresses.push_back(address);
  }
  for (const Endpoint& endpoint : options.advertise) {
    if (absl::Status status = Fix(endpoint, config.addresses); !status.ok()) return status;
  }
  return absl::OkStatus();
}

HostWatch::HostWatch(const NodeOptions& options, dht::Engine& engine, io::UdpTransport& transport)
    : engine_(engine),
      transport_(transport),
      file_(LearnedFile(options)),
      saved_(io::LoadLearnedAddresses(file_)),
      timer_(engine.env().scheduler, [this] { Look(); }) {
  engine.address_discovery().on_change = [this] { OnChange(); };
  OnChange();
  if (!std::ranges::all_of(transport.bound(), [](const Endpoint& each) {
        return dht::ScopeOf(each.ip) == dht::Scope::kLoopback;
      })) {
    timer_.Start(kLookInterval);
  }
}

void HostWatch::Look() {
  timer_.Start(kLookInterval);
  dht::HostFacts host = io::ReadHostFacts();
  if (host == engine_.addresses().host()) return;
  engine_.SetHost(std::move(host));
  OnChange();
}

void HostWatch::OnChange() {
  io::LearnedAddresses learned;
  for (const Endpoint& bound : transport_.bound()) {
    const dht::EndpointSelector* place = engine_.address_discovery().selector(bound.ip.is_v4());
    if (place == nullptr) return;
    if (const auto address = place->learned(); address && place->own())
      learned[*place->own()] = *address;

    // The kernel would pick the first address of the interface, and peers would not know us by it.
    std::optional<IpAddress> source;
    const auto& current = place->current();
    if (current && current->source == AddressSource::kOperator &&
        dht::ScopeOf(bound.ip) == dht::Scope::kUnusable) {
      const IpAddress& ip = current->endpoint.ip;
      const bool loopback = dht::ScopeOf(ip) == dht::Scope::kLoopback;
      if (loopback || engine_.addresses().host().Owns(ip)) source = ip;
    }
    transport_.set_source(bound.ip.is_v4(), source);
  }
  // A disk that cannot be written is the store's to report.
  if (!file_.empty() && learned != saved_ && io::SaveLearnedAddresses(file_, learned).ok())
    saved_ = learned;
}

}  // namespace kadgate::api
