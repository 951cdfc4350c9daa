#include "dht/admission/check.h"

namespace kadgate::dht {
namespace {

int64_t Earlier(int64_t a, int64_t b) { return a == 0 || (b != 0 && b < a) ? b : a; }

// Under `any`, the most telling refusal is reported. One that says "try again" outranks one that
// says "no member", since that plug-in might have passed.
int Rank(const Verdict& verdict) {
  return verdict.reason == "no_plugin" ? 0 : IsTransient(verdict.reason) ? 2 : 1;
}

}  // namespace

Applicant MakeApplicant(const Contact& peer, const std::vector<Credential>& credentials) {
  Applicant applicant{peer.record, peer.endpoint};
  for (const auto& [driver, binding] : credentials) {
    applicant.principals[driver->name()] = binding.principal;
  }
  return applicant;
}

Decision VerifyAgain(const std::vector<Credential>& credentials) {
  int64_t expires_ms = 0;
  for (const auto& [driver, binding] : credentials) {
    Verdict verdict = driver->authenticator().Verify(binding);
    if (!verdict.passed) return {driver->name(), std::move(verdict)};
    expires_ms = Earlier(expires_ms, verdict.expires_ms);
  }
  return {.verdict = {.passed = true, .expires_ms = expires_ms}};
}

AdmissionCheck::AdmissionCheck(Scheduler& scheduler, std::vector<AuthenticatorDriver*> drivers,
                               const GateOptions& options, Contact peer, Callback done)
    : scheduler_(scheduler),
      drivers_(std::move(drivers)),
      options_(options),
      peer_(std::move(peer)),
      done_(std::move(done)) {
  drivers_.empty() ? AskCallback() : TryNext();
}

void AdmissionCheck::OnReload() {
  stale_ = true;
  if (query_) AskCallback();
}

void AdmissionCheck::TryNext() {
  attempt_.emplace(
      *drivers_[next_++], peer_, Attempt::Goal::kVerdict,
      [this](const Verdict& verdict, const Binding& binding) { OnAttempt(verdict, binding); });
}

void AdmissionCheck::OnAttempt(const Verdict& verdict, const Binding& binding) {
  AuthenticatorDriver* driver = drivers_[next_ - 1];
  const bool any = options_.policy == GatePolicy::kAny;
  const bool more = next_ < drivers_.size();
  if (verdict.passed) {
    credentials_.push_back({driver, binding});
    expires_ms_ = Earlier(expires_ms_, verdict.expires_ms);
    if (more && !any) return TryNext();
    return options_.callback ? AskCallback() : Pass();
  }
  Decision decision{driver->name(), verdict};
  if (refusal_ && Rank(refusal_->verdict) >= Rank(verdict)) decision = *refusal_;
  if (!more || !any || verdict.reason == "no_answer") return Finish(decision);
  refusal_ = std::move(decision);
  TryNext();
}

void AdmissionCheck::AskCallback() {
  query_.emplace(
      scheduler_, options_.callback, MakeApplicant(peer_, credentials_),
      [this](const Verdict& verdict) { verdict.passed ? Pass() : Finish({.verdict = verdict}); });
}

void AdmissionCheck::Pass() {
  const Decision decision = stale_
                                ? VerifyAgain(credentials_)
                                : Decision{.verdict = {.passed = true, .expires_ms = expires_ms_}};
  if (!decision.verdict.passed) return Finish(decision);
  for (const auto& [driver, binding] : credentials_) {
    if (!driver->authenticator().Admitted(binding)) {
      return Finish({driver->name(), {.reason = "not_recorded"}});
    }
  }
  Finish(decision);
}

void AdmissionCheck::Finish(const Decision& decision) {
  std::exchange(done_, nullptr)(decision, std::move(credentials_));
}

}  // namespace kadgate::dht
