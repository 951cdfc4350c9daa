#include "api/port_forwarding.h"

#include "absl/strings/str_cat.h"

namespace kadgate::api {

absl::StatusOr<std::unique_ptr<PortForwarding>> PortForwarding::Start(
    const NodeOptions& options, const std::vector<Endpoint>& bound, uv_loop_t* loop,
    dht::Engine& engine, Gates& gates) {
  if (options.nat == Nat::kNone || options.client_only) return nullptr;
  // NAT-PMP first, since it answers or fails sooner.
  std::vector<io::RouterFinder> finders;
  if (options.nat != Nat::kUpnp) finders.push_back(io::PmpFinder());
  if (options.nat != Nat::kPmp) finders.push_back(io::UpnpFinder());
  std::erase(finders, nullptr);
  if (finders.empty()) {
    return absl::InvalidArgumentError(
        "cannot map ports: this kadgate was built without the library, miniupnpc for UPnP or "
        "libnatpmp for NAT-PMP");
  }
  const auto v4 = std::ranges::find_if(bound, [](const Endpoint& each) {
    return each.ip.is_v4() && dht::ScopeOf(each.ip) != dht::Scope::kLoopback;
  });
  if (v4 == bound.end()) {
    return absl::InvalidArgumentError(
        "cannot map ports: the node listens on no IPv4 address that a router could reach");
  }

  std::unique_ptr<PortForwarding> self(new PortForwarding(engine, gates));
  self->mailbox_ = Mailbox::Open(loop);
  if (!self->mailbox_) return absl::ResourceExhaustedError("too many open files to map ports");
  for (const Endpoint& each : options.advertise) {
    if (each.ip.is_v4() && each.port == 0) self->advertised_ = {each.ip, v4->port};
  }
  std::vector<io::PortMapping> mappings = {{.inner = v4->port}};
  for (const Gates::Listener& each : gates.Listeners()) mappings.push_back({each.tcp, each.port});
  self->mapper_.emplace(std::move(finders), std::move(mappings),
                        [to = self.get()](const auto& report) {
                          to->mailbox_->Post([to, report] { to->OnReport(report); });
                        });
  return self;
}

PortForwarding::~PortForwarding() {
  mapper_.reset();
  if (mailbox_) mailbox_->Close();
}

void PortForwarding::OnReport(const io::PortMapper::Report& report) {
  const dht::Environment& env = engine_.env();
  const io::PortMapper::Report last = std::exchange(last_, report);
  if (!report.problem.empty()) {
    const bool kept =
        report.outer_ip && report.outer_ip == last.outer_ip && report.mappings == last.mappings;
    env.Log(LogLevel::kWarning, absl::StrCat("cannot map ports: ", report.problem, "; still trying",
                                             kept ? ", and the last lease still runs" : ""));
    if (kept) return;
  }
  std::optional<Endpoint> granted;
  if (report.outer_ip) {
    granted = {*report.outer_ip, report.mappings.front().outer};
    for (const io::PortMapping& each : report.mappings) {
      if (each.outer == 0) continue;
      env.Log(LogLevel::kInfo, absl::StrCat(report.protocol, ": the router forwards ",
                                            Endpoint{granted->ip, each.outer}.ToString(), " to ",
                                            each.tcp ? "TCP" : "UDP", " port ", each.inner));
    }
  }
  const std::vector<Gates::Listener> listeners = gates_.Listeners();
  for (size_t i = 0; i < listeners.size(); ++i) {
    gates_.SetOuterPort(listeners[i], granted ? report.mappings[i + 1].outer : 0);
  }
  if (advertised_) {
    engine_.address_discovery().Fix(true,
                                    Endpoint{advertised_->ip, granted.value_or(*advertised_).port});
  }
  engine_.address_discovery().Grant(granted);
}

}  // namespace kadgate::api
