#include "api/advertised_name.h"

#include "io/plugins/address.h"

namespace kadgate::api {
namespace {

constexpr Duration kInterval = std::chrono::seconds(20);
constexpr Duration kRetryInterval = std::chrono::seconds(5);

}  // namespace

absl::StatusOr<std::unique_ptr<AdvertisedName>> AdvertisedName::Follow(const NodeOptions& options,
                                                                       uv_loop_s* loop,
                                                                       dht::Engine& engine) {
  const std::string& text = options.advertise_name;
  if (text.empty() || options.client_only) return nullptr;
  const auto place = plugins::SplitHostPort(text).value_or(plugins::HostPort{text});
  const auto refuse = [&](const char* cause) {
    return absl::InvalidArgumentError("cannot advertise \"" + Printable(text) + "\": " + cause);
  };
  if (!wire::IsHostName(place.host))
    return refuse("it is not an IP address or a host name, with or without :PORT");
  if (const auto trial = io::Resolver::Create(loop, options.dns.resolver);
      absl::IsInvalidArgument(trial.status())) {
    return trial.status();
  }
  std::unique_ptr<AdvertisedName> name(new AdvertisedName(loop, engine));
  name->name_ = place.host;
  name->server_ = options.dns.resolver;
  for (const dht::LocalAddress& address : engine.config().addresses) {
    const Endpoint& bound = address.endpoint;
    if (!address.fixed)
      name->families_.push_back({{bound.ip, place.port != 0 ? place.port : bound.port}});
  }
  if (name->families_.empty()) return refuse("each address family has its address already");
  name->Hurry();
  return name;
}

// With a new resolver each time, so that a change to the system's DNS settings is followed.
void AdvertisedName::Ask() {
  auto resolver = io::Resolver::Create(loop_, server_);
  if (!resolver.ok()) return Fail(std::string(resolver.status().message()));
  resolver_ = *std::move(resolver);
  pending_ = families_.size();
  for (Family& family : families_) {
    resolver_->Addresses(name_, !family.endpoint.ip.is_v4(), [this, &family](auto answer) {
      family.answer = std::move(answer);
      if (--pending_ == 0) OnAnswers();
    });
  }
}

void AdvertisedName::OnAnswers() {
  resolver_.reset();
  std::string cause = name_ + " has no address in a family that this node listens on";
  std::vector<std::vector<IpAddress>> found;
  for (const Family& family : families_) {
    std::vector<IpAddress>& ips = found.emplace_back();
    if (!family.answer.ok()) cause = std::string(family.answer.status().message());
    for (const Bytes& bytes : family.answer.value_or(std::vector<Bytes>())) {
      const IpAddress ip = IpAddress::FromBytes(bytes).value_or(IpAddress());
      if (dht::ScopeOf(ip) != dht::Scope::kUnusable && ip.is_v4() == family.endpoint.ip.is_v4())
        ips.push_back(ip);
    }
  }
  if (std::ranges::all_of(found, &std::vector<IpAddress>::empty)) return Fail(cause);
  for (size_t i = 0; i < found.size(); ++i) {
    Family& family = families_[i];
    // Of several addresses, the one in use stays.
    if (!family.answer.ok() ||
        (family.known && std::ranges::count(found[i], family.endpoint.ip) > 0))
      continue;
    family.known = !found[i].empty();
    if (family.known) family.endpoint.ip = std::ranges::min(found[i]);
    engine_.address_discovery().Fix(family.endpoint.ip.is_v4(),
                                    family.known ? std::optional(family.endpoint) : std::nullopt);
  }
  failing_ = false;
  timer_.Start(kInterval);
}

void AdvertisedName::Fail(const std::string& cause) {
  if (!std::exchange(failing_, true)) {
    engine_.env().Log(LogLevel::kWarning,
                      cause + "; the record keeps its address, and the name is tried again");
  }
  timer_.Start(kRetryInterval);
}

}  // namespace kadgate::api
