#include "api/gates.h"

#include "api/mailbox.h"
#include "dht/admission/controller.h"
#include "dht/engine.h"
#include "io/plugins/authenticator.h"
#include "io/quiet_thread.h"
#include "io/udp_transport.h"

namespace kadgate::api {
namespace {

absl::StatusOr<kadgate_auth_plugin> FindPlugin(const std::string& name,
                                               const GateOptions& options) {
  for (const kadgate_auth_plugin* linked : options.linked_plugins) {
    auto plugin = plugins::Validate(linked);
    if (!plugin.ok()) {
      return absl::InvalidArgumentError("a linked plug-in is not usable: " +
                                        std::string(plugin.status().message()));
    }
    if (name == plugin->name) return plugin;
  }
  return plugins::Load(name);
}

}  // namespace

Gates::Gates() = default;

Gates::~Gates() {
  if (preparing_.joinable()) preparing_.join();
  if (mailbox_) mailbox_->Close();
}

absl::Status Gates::Open(const NodeOptions& options, uv_loop_t* loop,
                         const io::UdpTransport& transport, dht::Config& config) {
  options_ = options.gate;
  if (options_.is_private && options_.specs.empty() && !options_.callback) {
    return absl::InvalidArgumentError("a private node needs a gate to tell members from outsiders");
  }
  if (options_.verdict_lifetime.count() <= 0) {
    return absl::InvalidArgumentError("the lifetime of a verdict must be above zero");
  }
  config.is_private = options_.is_private;
  for (const std::string& text : options_.specs) {
    if (absl::Status status = AddPlugin(text, options, loop, transport, config); !status.ok())
      return status;
  }
  if (plugins_.empty() && !options_.callback) return absl::OkStatus();
  mailbox_ = Mailbox::Open(loop);
  if (!mailbox_) return absl::ResourceExhaustedError("too many open files for a gate");
  if (!options_.callback) return absl::OkStatus();
  options_.callback = [ask = options.gate.callback, mailbox = mailbox_](
                          const Applicant& applicant, const std::function<void(bool)>& answer) {
    ask(applicant,
        [mailbox, answer](bool admit) { mailbox->Post([answer, admit] { answer(admit); }); });
  };
  return absl::OkStatus();
}

absl::Status Gates::AddPlugin(const std::string& text, const NodeOptions& options, uv_loop_t* loop,
                              const io::UdpTransport& transport, dht::Config& config) {
  const auto spec = plugins::Spec::Parse(text);
  if (!spec.ok()) return spec.status();
  const auto plugin = FindPlugin(spec->plugin, options_);
  if (!plugin.ok()) return plugin.status();
  const std::string name = plugin->name;
  const std::string key = plugin->record_key;
  if (std::ranges::count(plugins_, name, &plugins::PluginAuthenticator::name) != 0) {
    return absl::InvalidArgumentError("the plug-in " + name + " is given twice");
  }
  if (config.entries.contains(key)) {
    return absl::InvalidArgumentError(name + ": the record key \"" + key + "\" is taken");
  }

  plugins::Host::Options settings{.data_dir = options.data_dir};
  // A peer counts only a handshake that comes from the IP of the discv5 session.
  for (const Endpoint& endpoint : options.listen) settings.sources.push_back(endpoint.ip);
  settings.source_for = [&transport](const IpAddress& to) { return transport.SourceFor(to); };
  settings.wants_ipv6 =
      std::ranges::any_of(transport.bound(), [](const Endpoint& each) { return !each.ip.is_v4(); });
  settings.permits = [this](const IpAddress& ip) {
    return engine_->addresses().Permits(ip) && !engine_->IsBanned({.endpoint = {ip}});
  };
  settings.is_limited = [this](const IpAddress& ip) {
    return dht::IsLimited(engine_->config().limits, ip);
  };
  settings.log = [log = options.log](uint32_t level, const std::string& line) {
    if (log) log(plugins::ToLogLevel(level), line);
  };
  auto started = plugins::PluginAuthenticator::Create(loop, *plugin, *spec, std::move(settings));
  if (!started.ok()) return started.status();
  if (const uint16_t port = (*started)->port()) config.entries[key] = wire::UintValue(port);
  plugins_.push_back(*std::move(started));
  return absl::OkStatus();
}

void Gates::Guard(dht::Engine& engine) {
  engine_ = &engine;
  if (plugins_.empty() && !options_.callback) return;
  std::vector<dht::Authenticator*> authenticators;
  authenticators.reserve(plugins_.size());
  for (const auto& plugin : plugins_) {
    authenticators.push_back(plugin.get());
    if (!engine.config().client_only) WarnOfGaps(*plugin);
  }
  admission_ = std::make_unique<dht::AdmissionController>(engine, authenticators, options_);
}

void Gates::WarnOfGaps(plugins::PluginAuthenticator& plugin) {
  const auto warn = [&](const std::string& text) {
    engine_->env().Log(LogLevel::kWarning, plugin.name() + ": " + text);
  };
  if (plugin.port() == 0)
    warn("without listen= or announce=, this node can only meet peers that listen");
  if (!plugin.listens()) return;
  const Endpoint listener = plugin.host().listening();
  const bool both = listener.ip == plugins::ToEndpoint({.family = 6}).ip;
  const auto other = listener.ip.is_v4() ? engine_->record().udp6() : engine_->record().udp4();
  if (other && !both) {
    warn("the listener on " + listener.ToString() + " takes no member that knows this node as " +
         other->ip.ToString() + "; listen=[::]:PORT takes both families");
  }
}

std::vector<Gates::Listener> Gates::Listeners() const {
  std::vector<Listener> listeners;
  for (size_t i = 0; i < plugins_.size(); ++i) {
    const plugins::Host& host = plugins_[i]->host();
    if (host.listens() && !host.announces())
      listeners.push_back({i, plugins_[i]->is_stream(), host.port()});
  }
  return listeners;
}

void Gates::SetOuterPort(const Listener& listener, uint16_t port) {
  plugins::PluginAuthenticator& plugin = *plugins_[listener.plugin];
  plugin.set_outer_port(port);
  // Should the record be full, peers still learn the port when they challenge us.
  engine_->local().Set(plugin.record_key(), wire::UintValue(plugin.port())).IgnoreError();
}

absl::Status Gates::Reload() {
  std::string errors;
  for (const auto& plugin : plugins_) {
    const absl::Status status = plugin->host().instance().Reload();
    if (!status.ok()) errors += (errors.empty() ? "" : "; ") + std::string(status.message());
  }
  if (admission_) admission_->OnReload();
  return errors.empty() ? absl::OkStatus() : absl::InvalidArgumentError(errors);
}

void Gates::PrepareReload(std::function<void()> done) {
  if (plugins_.empty()) return engine_->env().scheduler.Post({}, std::move(done));
  await_preparation_.push_back(std::move(done));
  if (!preparing_.joinable()) StartPreparing();
}

void Gates::StartPreparing() {
  auto finish = [this, served = std::exchange(await_preparation_, {})] {
    preparing_.join();
    for (const auto& done : served) engine_->env().scheduler.Post({}, done);
    if (!await_preparation_.empty()) StartPreparing();
  };
  preparing_ = io::StartQuietThread([this, finish = std::move(finish)]() mutable {
    for (const auto& plugin : plugins_) plugin->host().instance().PrepareReload();
    mailbox_->Post(std::move(finish));
  });
}

dht::NoticeService* Gates::notices() { return admission_ ? &admission_->notices() : nullptr; }

GateStatus Gates::Status() { return admission_ ? admission_->Status() : GateStatus(); }

}  // namespace kadgate::api
