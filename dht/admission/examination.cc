#include "dht/admission/examination.h"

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
  for (const auto& [mechanism, binding] : credentials) {
    applicant.principals[mechanism->name()] = binding.principal;
  }
  return applicant;
}

Ruling VerifyAgain(const std::vector<Credential>& credentials) {
  int64_t expires_ms = 0;
  for (const auto& [mechanism, binding] : credentials) {
    Verdict verdict = mechanism->authenticator().Verify(binding);
    if (!verdict.passed) return {mechanism->name(), std::move(verdict)};
    expires_ms = Earlier(expires_ms, verdict.expires_ms);
  }
  return {.verdict = {.passed = true, .expires_ms = expires_ms}};
}

Examination::Examination(Scheduler& scheduler, std::vector<Mechanism*> mechanisms,
                         const GateOptions& options, Contact peer, Callback done)
    : scheduler_(scheduler),
      mechanisms_(std::move(mechanisms)),
      options_(options),
      peer_(std::move(peer)),
      done_(std::move(done)) {
  mechanisms_.empty() ? AskCallback() : TryNext();
}

void Examination::OnReload() {
  stale_ = true;
  if (referral_) AskCallback();
}

void Examination::TryNext() {
  attempt_.emplace(
      *mechanisms_[next_++], peer_, Attempt::Goal::kVerdict,
      [this](const Verdict& verdict, const Binding& binding) { OnAttempt(verdict, binding); });
}

void Examination::OnAttempt(const Verdict& verdict, const Binding& binding) {
  Mechanism* mechanism = mechanisms_[next_ - 1];
  const bool any = options_.policy == GatePolicy::kAny;
  const bool more = next_ < mechanisms_.size();
  if (verdict.passed) {
    credentials_.push_back({mechanism, binding});
    expires_ms_ = Earlier(expires_ms_, verdict.expires_ms);
    if (more && !any) return TryNext();
    return options_.callback ? AskCallback() : Pass();
  }
  Ruling ruling{mechanism->name(), verdict};
  if (refusal_ && Rank(refusal_->verdict) >= Rank(verdict)) ruling = *refusal_;
  if (!more || !any || verdict.reason == "no_answer") return Finish(ruling);
  refusal_ = std::move(ruling);
  TryNext();
}

void Examination::AskCallback() {
  referral_.emplace(
      scheduler_, options_.callback, MakeApplicant(peer_, credentials_),
      [this](const Verdict& verdict) { verdict.passed ? Pass() : Finish({.verdict = verdict}); });
}

void Examination::Pass() {
  const Ruling ruling = stale_ ? VerifyAgain(credentials_)
                               : Ruling{.verdict = {.passed = true, .expires_ms = expires_ms_}};
  if (!ruling.verdict.passed) return Finish(ruling);
  for (const auto& [mechanism, binding] : credentials_) {
    if (!mechanism->authenticator().Admitted(binding)) {
      return Finish({mechanism->name(), {.reason = "not_recorded"}});
    }
  }
  Finish(ruling);
}

void Examination::Finish(const Ruling& ruling) {
  std::exchange(done_, nullptr)(ruling, std::move(credentials_));
}

}  // namespace kadgate::dht
