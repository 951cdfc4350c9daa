// Applies the policy to one peer: the authenticators in turn, then the program's callback.

#ifndef KADGATE_DHT_ADMISSION_CHECK_H_
#define KADGATE_DHT_ADMISSION_CHECK_H_

#include "dht/admission/authenticator_driver.h"
#include "dht/admission/callback_query.h"
#include "kadgate/gate.h"

namespace kadgate::dht {

// What a verdict rests on. It is kept, so that a reload can judge it again.
struct Credential {
  AuthenticatorDriver* driver;
  Binding binding;
};

// A verdict, and who gave it.
struct Decision {
  std::string source = "gate";
  Verdict verdict;
};

Applicant MakeApplicant(const Contact& peer, const std::vector<Credential>& credentials);

// The first refusal of any of `credentials`, or a pass with the earliest expiry.
Decision VerifyAgain(const std::vector<Credential>& credentials);

class AdmissionCheck {
 public:
  // Called once, never from the constructor, and may destroy the admission check.
  using Callback = std::function<void(const Decision&, std::vector<Credential>)>;

  // `options` must outlive it.
  AdmissionCheck(Scheduler& scheduler, std::vector<AuthenticatorDriver*> drivers,
                 const GateOptions& options, Contact peer, Callback done);

  const Contact& peer() const { return peer_; }

  // The rules have changed, so what has passed so far is judged again, and the callback asked anew.
  void OnReload();

 private:
  void TryNext();
  void OnAttempt(const Verdict& verdict, const Binding& binding);
  void AskCallback();
  void Pass();
  void Finish(const Decision& decision);

  Scheduler& scheduler_;
  const std::vector<AuthenticatorDriver*> drivers_;
  const GateOptions& options_;
  const Contact peer_;
  Callback done_;
  size_t next_ = 0;
  std::optional<Attempt> attempt_;
  std::vector<Credential> credentials_;
  int64_t expires_ms_ = 0;
  bool stale_ = false;
  std::optional<Decision> refusal_;
  std::optional<CallbackQuery> query_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADMISSION_CHECK_H_
