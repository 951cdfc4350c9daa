// The admission policy of a gated node. It answers the admission exchange, has peers examined, and
// evicts those that lose their verdict.

#ifndef KADGATE_DHT_ADMISSION_CONTROLLER_H_
#define KADGATE_DHT_ADMISSION_CONTROLLER_H_

#include "dht/admission/back_offs.h"
#include "dht/admission/queue.h"
#include "dht/admission/verdict_cache.h"
#include "dht/notices/service.h"
#include "dht/responder/responder.h"

namespace kadgate::dht {

class Engine;

class AdmissionController final : public AdmissionPolicy {
 public:
  // Closes the gate of `engine`, which must not have started and must not run once this has gone.
  // Both it and `authenticators` outlive the admission controller. Of `options`, this takes the
  // policy, the callback, whose answer must come on the engine's thread, and the lifetime.
  AdmissionController(Engine& engine, const std::vector<Authenticator*>& authenticators,
                      GateOptions options);
  ~AdmissionController() override;

  bool Passes(const NodeId& id, const IpAddress& ip) override { return verdicts_.Passes({id, ip}); }
  Denial WhyDenied(const Contact& peer) override { return back_offs_.WhyDenied(peer); }
  void SeekVerdict(const Contact& peer, std::function<void()> done) override;

  // The authenticators have read their credentials again. Evicts whoever no longer passes.
  void OnReload();

  NoticeService& notices() { return notices_; }
  GateStatus Status();

 private:
  void OnRequest(const Contact& peer, ByteView payload, const ReplyTo& to);
  AdmissionReply Answer(AuthenticatorDriver& driver, const Contact& peer,
                        const AdmissionRequest& request);
  void OnAskedToRenew(const Contact& peer);
  void AskToRenew(const Contact& peer);
  void BeginEdition();

  AdmissionQueue::Entry* Open(const Contact& peer);
  std::unique_ptr<AdmissionCheck> NewCheck(const Contact& peer);
  void Close(PeerAtIp key, Decision decision, std::vector<Credential> credentials);
  void Admit(const Contact& peer, std::vector<Credential> credentials, Time expires);
  void Refuse(const Contact& peer, const Decision& decision);

  void JudgeAgain(bool ask_callback);
  void OnVerdictEnded(const Contact& peer, const std::optional<Decision>& decision);
  std::string PrincipalsOf(const Contact& peer);
  std::set<std::string> Passing(const std::set<std::string>& principals);
  void Report(const std::string& what, const Decision& decision);

  Engine& engine_;
  const GateOptions options_;
  std::vector<std::unique_ptr<AuthenticatorDriver>> drivers_;
  VerdictCache verdicts_;
  BackOffs back_offs_;
  AdmissionQueue queue_;
  Lru<PeerAtIp, Contact>
      evicted_;  // Tried again after each reload, which may have mended a mistake.
  PacedPeerList renewals_;
  NoticeService notices_;
  IpRateLimiter proofs_;
  IpRateLimiter log_lines_;
  GateStatus counts_;
  Lifetime lifetime_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADMISSION_CONTROLLER_H_
