#include "api/host_names.h"

#include "io/resolver.h"

namespace kadgate::api {
namespace {

// RFC 8305 waits as long for the second family. Some servers never answer for AAAA.
constexpr Duration kResolutionDelay = std::chrono::milliseconds(50);

class Resolution {
 public:
  using Done = std::function<void(const absl::StatusOr<std::vector<IpAddress>>&)>;

  Resolution(dht::Scheduler& scheduler, std::string name, Done done)
      : name_(std::move(name)), done_(std::move(done)), timer_(scheduler, [this] { Finish(); }) {}

  // With a new resolver each time, so that a change to the system's DNS settings is followed.
  void Start(uv_loop_s* loop, const dht::Config& config, const std::string& server) {
    auto resolver = io::Resolver::Create(loop, server);
    failure_ = resolver.status();
    if (!resolver.ok()) return timer_.Start({});
    resolver_ = *std::move(resolver);
    for (const bool v6 : {false, true}) {
      if (!(v6 ? config.ipv6 : config.ipv4)) continue;
      ++pending_;
      resolver_->SearchAddresses(name_, v6, [this](const auto& answer) { OnAnswer(answer); });
    }
  }

 private:
  void OnAnswer(const absl::StatusOr<std::vector<Bytes>>& answer) {
    failure_.Update(answer.status());
    for (const Bytes& bytes : answer.value_or(std::vector<Bytes>())) {
      if (const auto ip = IpAddress::FromBytes(bytes)) ips_.push_back(*ip);
    }
    if (--pending_ == 0) return timer_.Start({});
    if (!ips_.empty()) timer_.Start(kResolutionDelay);
  }

  // `done` may destroy this.
  void Finish() {
    resolver_.reset();
    failure_.Update(
        absl::NotFoundError(name_ + " has no address in a family that this node listens on"));
    absl::StatusOr<std::vector<IpAddress>> result = failure_;
    if (!ips_.empty()) result = ips_;
    std::exchange(done_, nullptr)(result);
  }

  const std::string name_;
  Done done_;
  std::unique_ptr<io::Resolver> resolver_;
  int pending_ = 0;
  std::vector<IpAddress> ips_;
  absl::Status failure_;
  dht::Timer timer_;
};

}  // namespace

dht::NameResolver ResolverOn(uv_loop_s* loop, dht::Scheduler& scheduler, const dht::Config& config,
                             const std::string& server) {
  return [loop, &scheduler, &config, server](const std::string& name, Resolution::Done done) {
    auto resolution = std::make_shared<Resolution>(scheduler, name, std::move(done));
    resolution->Start(loop, config, server);
    return resolution;
  };
}

}  // namespace kadgate::api
