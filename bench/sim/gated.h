// A gated network in the simulator, with a model in place of a plug-in. Members share a secret; a
// native handshake takes 100 ms, and passes between two holders of one secret. A notice names
// members, under the HMAC of an issuer's secret.

#ifndef KADGATE_BENCH_SIM_GATED_H_
#define KADGATE_BENCH_SIM_GATED_H_

#include <deque>

#include "bench/sim/network.h"
#include "dht/admission/controller.h"

namespace kadgate::sim {

Bytes MakeNotice(uint8_t series, uint8_t rank, const std::vector<std::string>& names,
                 const std::string& issuer = "issuer");

struct Model final : dht::Authenticator, dht::NoticeStore {
  std::string name() const override { return plugin; }
  std::string record_key() const override { return plugin; }
  std::string principal() const override { return own_name; }
  uint16_t port() const override { return announced; }
  bool listens() const override { return listening; }

  void Dial(const Endpoint& remote, const std::string& expected, Callback done) override;

  std::optional<Bytes> Prove(const dht::Binding& binding) override;

  dht::Verdict Screen(const dht::Binding& binding) override {
    return screens ? Verify(binding) : dht::Verdict{.passed = true};
  }

  dht::Verdict Verify(const dht::Binding& binding) override;

  bool Admitted(const dht::Binding& binding) override {
    pins.insert(binding.principal);
    return true;
  }

  bool takes_notices() const override { return heeds; }
  absl::StatusOr<wire::Notice> JudgeNotice(ByteView bytes) override;
  void HeedNotices(const std::vector<ByteView>& notices) override;
  size_t HeedFormerNotices(const std::vector<ByteView>& notices) override;
  std::set<std::string> NamedIn(ByteView notice) override;
  dht::NoticeStore* notice_store() override { return this; }

  std::map<std::string, Bytes> Load() override { return stored; }
  bool Save(const std::string& name, ByteView notice) override;
  void Erase(const std::string& name) override { stored.erase(name); }

  class GatedNetwork* network = nullptr;
  IpAddress ip;
  std::string plugin;
  std::string secret;
  std::string own_name;
  Bytes key;                               // If any, both of its proofs show it.
  std::string key_mismatch = "bad_proof";  // Its reason when a peer's two proofs differ in that.
  uint16_t announced = 0;
  bool listening = true;
  bool screens = true;
  int busy_dials = 0;          // That many of its next dials end with "busy".
  int64_t expires_ms = 0;      // Of every verdict that it gives.
  int64_t own_expires_ms = 0;  // Of its own credential, by the issuer's clock.
  int64_t clock_ahead_ms = 0;
  bool heeds = false;  // Whether it takes notices.
  std::string issuer = "issuer";
  std::set<std::string> revoked;
  std::set<std::string> formerly_revoked;
  std::set<std::string> readmitted;  // Their credentials are later than any notice.
  std::map<std::string, Bytes> stored;
  bool store_fails = false;
  std::set<std::string> withdrawn;
  std::set<std::string> pins;
  int dials = 0;
};

struct Member {
  Model& model() { return models.front(); }
  bool Has(const Member& other) const { return host->engine().table().Find(other.host->id()); }

  uint64_t Refusals(const std::string& reason, const std::string& source = "a") {
    return admission->Status().refusals[{source, reason}];
  }

  Host* host = nullptr;
  std::deque<Model> models;
  GateOptions gate;
  dht::AdmissionController* admission = nullptr;
};

struct MemberOptions {
  std::map<std::string, std::string> secrets = {{"a", "secret"}};  // By plug-in.
  GateOptions gate;
  HostOptions host;
  bool takes_notices = false;
};

class GatedNetwork {
 public:
  Member& Add(MemberOptions options = {});

  // A node that keeps no table in repair, so that only the test makes it talk.
  Member& AddQuiet(MemberOptions options = {}) {
    options.host.config.maintain_table = false;
    return Add(std::move(options));
  }

  // A member that is started again has its store, and no other state.
  void Stop(Member& member);
  void Start(Member& member);

  bool Admit(Member& verifier, const dht::Contact& peer);
  bool Admit(Member& verifier, Member& peer) { return Admit(verifier, peer.host->contact()); }

  void RunFor(Duration duration) { network.clock().RunFor(duration); }

  std::deque<Member> members;
  std::map<Endpoint, Model*> listeners;  // Who answers a dial.
  Network network;
};

}  // namespace kadgate::sim

#endif  // KADGATE_BENCH_SIM_GATED_H_
