// A gated network in the simulator, with a model in place of a plug-in. Members share a secret; a
// native handshake takes 100 ms, and passes between two holders of one secret.

#ifndef KADGATE_TESTS_DHT_ADMISSION_MODEL_H_
#define KADGATE_TESTS_DHT_ADMISSION_MODEL_H_

#include <gtest/gtest.h>

#include <deque>

#include "bench/sim/network.h"
#include "dht/admission/doorkeeper.h"

namespace kadgate::test {

struct Model final : dht::Authenticator {
  std::string name() const override { return plugin; }
  std::string record_key() const override { return plugin; }
  std::string principal() const override { return own_name; }
  uint16_t port() const override { return announced; }
  bool listens() const override { return listening; }

  void Dial(const Endpoint& remote, const std::string& expected, Callback done) override;

  std::optional<Bytes> Prove(const dht::Binding& binding) override {
    return ToBytes(crypto::HmacSha256(AsBytes(secret), {binding.statement}));
  }

  dht::Verdict Screen(const dht::Binding& binding) override {
    return screens ? Verify(binding) : dht::Verdict{.passed = true};
  }

  dht::Verdict Verify(const dht::Binding& binding) override {
    if (withdrawn.contains(binding.principal)) return {.reason = "not_allowed"};
    if (Prove(binding) != binding.proof) return {.reason = "bad_proof"};
    return {.passed = true, .expires_ms = expires_ms};
  }

  bool Admitted(const dht::Binding& binding) override {
    pins.insert(binding.principal);
    return true;
  }

  class GatedNetwork* network = nullptr;
  IpAddress ip;
  std::string plugin;
  std::string secret;
  std::string own_name;
  uint16_t announced = 0;
  bool listening = true;
  bool screens = true;
  int busy_dials = 0;  // That many of its next dials end with "busy".
  int64_t expires_ms = 0;
  std::set<std::string> withdrawn;
  std::set<std::string> pins;
  int dials = 0;
};

struct Member {
  Model& model() { return models.front(); }
  bool Has(const Member& other) const { return host->engine().table().Find(other.host->id()); }

  uint64_t Refusals(const std::string& reason, const std::string& source = "a") {
    return doorkeeper->Status().refusals[{source, reason}];
  }

  sim::Host* host = nullptr;
  std::deque<Model> models;
  dht::Doorkeeper* doorkeeper = nullptr;
};

struct MemberOptions {
  std::map<std::string, std::string> secrets = {{"a", "secret"}};  // By plug-in.
  GateOptions gate;
  sim::HostOptions host;
};

class GatedNetwork : public testing::Test {
 public:
  Member& Add(MemberOptions options = {});

  // A node that keeps no table in repair, so that only the test makes it talk.
  Member& AddQuiet(MemberOptions options = {}) {
    options.host.config.maintain_table = false;
    return Add(std::move(options));
  }

  bool Admit(Member& verifier, const dht::Contact& peer);
  bool Admit(Member& verifier, Member& peer) { return Admit(verifier, peer.host->contact()); }

  void RunFor(Duration duration) { network.clock().RunFor(duration); }

  std::deque<Member> members;
  std::map<Endpoint, Model*> listeners;  // Who answers a dial.
  sim::Network network;
};

}  // namespace kadgate::test

#endif  // KADGATE_TESTS_DHT_ADMISSION_MODEL_H_
