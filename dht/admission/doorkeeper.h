// The examiner of a gated node. It answers the admission exchange, has peers examined, and evicts
// those that lose their verdict.

#ifndef KADGATE_DHT_ADMISSION_DOORKEEPER_H_
#define KADGATE_DHT_ADMISSION_DOORKEEPER_H_

#include "dht/admission/back_offs.h"
#include "dht/admission/docket.h"
#include "dht/admission/standings.h"
#include "dht/notices/board.h"
#include "dht/routing/responder.h"

namespace kadgate::dht {

class Doorkeeper final : public Examiner {
 public:
  // Closes the gate of `engine`, which must not have started and must not run once this has gone.
  // Both it and `authenticators` outlive the doorkeeper. Of `options`, this takes the policy, the
  // callback, whose answer must come on the engine's thread, and the lifetime.
  Doorkeeper(Engine& engine, const std::vector<Authenticator*>& authenticators,
             GateOptions options);
  ~Doorkeeper() override;

  bool Passes(const NodeId& id, const IpAddress& ip) override {
    return standings_.Passes({id, ip});
  }
  bool Refuses(const Contact& peer) override { return back_offs_.Refuses(peer); }
  void Examine(const Contact& peer, std::function<void()> done) override;

  // The authenticators have read their credentials again. Evicts whoever no longer passes.
  void OnReload();

  NoticeBoard& notices() { return notices_; }
  GateStatus Status();

 private:
  void OnRequest(const Contact& peer, ByteView payload, const ReplyTo& to);
  AdmissionReply Answer(Mechanism& mechanism, const Contact& peer, const AdmissionRequest& request);
  void OnAskedToRenew(const Contact& peer);
  void AskToRenew(const Contact& peer);
  void BeginEdition();

  Docket::Case* Open(const Contact& peer);
  std::unique_ptr<Examination> NewExamination(const Contact& peer);
  void Close(Visitor key, Ruling ruling, std::vector<Credential> credentials);
  void Admit(const Contact& peer, std::vector<Credential> credentials, Time expires);
  void Refuse(const Contact& peer, const Ruling& ruling);

  void JudgeAgain(bool ask_callback);
  void OnVerdictEnded(const Contact& peer, const std::optional<Ruling>& ruling);
  std::string PrincipalsOf(const Contact& peer);
  void Report(const std::string& what, const Ruling& ruling);

  Engine& engine_;
  const GateOptions options_;
  std::vector<std::unique_ptr<Mechanism>> mechanisms_;
  Standings standings_;
  BackOffs back_offs_;
  Docket docket_;
  Lru<Visitor, Contact>
      evicted_;  // Tried again after each reload, which may have mended a mistake.
  Canvass renewals_;
  NoticeBoard notices_;
  Budget proofs_;
  Budget log_lines_;
  GateStatus counts_;
  Lifetime lifetime_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADMISSION_DOORKEEPER_H_
