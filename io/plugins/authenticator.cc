#include "io/plugins/authenticator.h"

namespace kadgate::plugins {
namespace {

dht::NativeResult ToResult(const Outcome& outcome) {
  return {ToEndpoint(outcome.remote).ip, outcome.principal, outcome.evidence, outcome.reason,
          outcome.detail};
}

}  // namespace

absl::StatusOr<std::unique_ptr<PluginAuthenticator>> PluginAuthenticator::Create(
    uv_loop_t* loop, const kadgate_auth_plugin& plugin, const Spec& spec, Host::Options options) {
  auto authenticator = std::make_unique<PluginAuthenticator>();
  options.on_accepted = [self = authenticator.get()](const Outcome& outcome) {
    if (self->on_accepted) self->on_accepted(ToResult(outcome));
  };
  if (!options.data_dir.empty()) {
    authenticator->notices_.emplace(options.data_dir, plugin.name,
                                    [log = options.log](const std::string& text) {
                                      if (log) log(KADGATE_AUTH_LOG_WARNING, text);
                                    });
  }
  auto host = Host::Create(loop, plugin, spec, std::move(options));
  if (!host.ok()) return host.status();
  authenticator->host_ = *std::move(host);
  return authenticator;
}

void PluginAuthenticator::Dial(const Endpoint& remote, const std::string& expected, Callback done) {
  host_->Dial(ToAddress(remote), expected,
              [done = std::move(done)](const Outcome& outcome) { done(ToResult(outcome)); });
}

}  // namespace kadgate::plugins
