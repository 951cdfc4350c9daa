#include "tests/dht/admission/model.h"

namespace kadgate::test {

using namespace std::chrono_literals;

void Model::Dial(const Endpoint& remote, const std::string& /*expected*/, Callback done) {
  ++dials;
  network->network.clock().Post(100ms, [this, remote, done] {
    const auto listener = network->listeners.find(remote);
    if (listener == network->listeners.end()) return done({.reason = "unreachable"});
    if (busy_dials-- > 0) return done({.reason = "busy"});
    const Model& acceptor = *listener->second;
    const std::string reason = acceptor.secret == secret ? "" : "wrong_secret";
    if (acceptor.on_accepted) acceptor.on_accepted({ip, own_name, {}, reason});
    done({remote.ip, acceptor.own_name, {}, reason});
  });
}

Member& GatedNetwork::Add(MemberOptions options) {
  options.host.config.is_private = options.gate.is_private;
  Member& member = members.emplace_back();
  member.host = &network.Add(options.host);
  std::vector<dht::Authenticator*> authenticators;
  for (const auto& [plugin, secret] : options.secrets) {
    Model& model = member.models.emplace_back();
    model.network = this;
    model.ip = member.host->endpoint().ip;
    model.plugin = plugin;
    model.secret = secret;
    model.own_name = "node" + std::to_string(members.size());
    model.announced = 1000 + listeners.size();
    if (!options.host.behind_nat) listeners[{model.ip, model.announced}] = &model;
    authenticators.push_back(&model);
  }
  if (!authenticators.empty() || options.gate.callback) {
    member.doorkeeper = &member.host->Attach(
        std::make_shared<dht::Doorkeeper>(member.host->engine(), authenticators, options.gate));
  }
  return member;
}

bool GatedNetwork::Admit(Member& verifier, const dht::Contact& peer) {
  const auto result = std::make_shared<std::optional<bool>>();
  verifier.host->engine().gate().Admit(
      peer, [result](const std::optional<dht::Admitted>& token) { *result = token.has_value(); });
  EXPECT_TRUE(network.clock().RunUntil([&] { return result->has_value(); }, 60s));
  return result->value_or(false);
}

}  // namespace kadgate::test
