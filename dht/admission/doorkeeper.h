// The examiner of a gated node. It keeps verdicts and back-offs, bounds the examinations in
// progress, renews verdicts before they expire, and evicts peers that lose theirs.

#ifndef KADGATE_DHT_ADMISSION_DOORKEEPER_H_
#define KADGATE_DHT_ADMISSION_DOORKEEPER_H_

#include "dht/admission/examination.h"
#include "dht/admission/gate.h"
#include "dht/routing/responder.h"

namespace kadgate::dht {

class Doorkeeper final : public Examiner {
 public:
  static constexpr size_t kMaxVerdicts = 8192;  // As many as sessions. Refusals too.
  static constexpr size_t kMaxExaminations = 256;
  static constexpr size_t kMaxExaminationsPerSubnet = 16;  // Where the node's Limits apply.

  // Closes the gate of `engine`, which must not have started and must not run once this has gone.
  // Both it and `authenticators` outlive the doorkeeper. Of `options`, this takes the policy, the
  // callback, whose answer must come on the engine's thread, and the lifetime.
  Doorkeeper(Engine& engine, const std::vector<Authenticator*>& authenticators,
             GateOptions options);
  ~Doorkeeper() override;

  bool Passes(const NodeId& id, const IpAddress& ip) override;
  void Examine(const Contact& peer, std::function<void()> done) override;

  // The authenticators have read their credentials again. Evicts whoever no longer passes.
  void OnReload();

  GateStatus Status();

 private:
  struct Key {
    bool operator==(const Key&) const = default;

    NodeId id;
    IpAddress ip;
  };

  struct Standing {
    Contact peer;
    std::vector<Credential> credentials;
    Time expires;
    Time renew_at;
  };

  struct BackOff {
    Time until;
    int strikes = 0;
    uint64_t record_seq = 0;
  };

  struct Running {
    std::unique_ptr<Examination> examination;
    Time started;
    std::vector<std::function<void()>> waiters;
  };

  static Key KeyOf(const Contact& peer) { return {peer.id(), peer.endpoint.ip}; }

  void OnRequest(const Contact& peer, ByteView payload, const ReplyTo& to);
  Running* Begin(const Contact& peer);
  bool MakeRoomFor(const Contact& peer);
  void End(Key key, Ruling ruling, std::vector<Credential> credentials);
  void Admit(const Contact& peer, std::vector<Credential> credentials, Time expires);
  void Refuse(const Contact& peer, const Ruling& ruling);
  Time ExpiryOf(const Verdict& verdict) const;
  void PlanRenewal(Standing& standing);
  void Sweep();
  void Report(const std::string& what, const Ruling& ruling);

  Engine& engine_;
  const GateOptions options_;
  std::vector<std::unique_ptr<Mechanism>> mechanisms_;
  Lru<Key, Standing> standings_;
  Lru<Key, BackOff> back_offs_;
  std::unordered_map<Key, Running, wire::KeyedHash> running_;
  Budget proofs_;
  Budget log_lines_;
  GateStatus counts_;
  Timer sweep_;
  Lifetime lifetime_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADMISSION_DOORKEEPER_H_
