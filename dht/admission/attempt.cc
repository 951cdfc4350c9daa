#include "dht/admission/attempt.h"

#include "base/check.h"
#include "dht/admission/authenticator_driver.h"

namespace kadgate::dht {
namespace {

using Status = AdmissionReply::Status;

constexpr Duration kWaitForPromisedDial = std::chrono::seconds(1);
constexpr Duration kWaitForDialBack = std::chrono::seconds(5);

// "busy" mostly means that the peer is dialling us at the same moment.
constexpr Duration kWaitWhenBusy = std::chrono::milliseconds(250);
constexpr int kMaxDials = 3;

constexpr int kTalkAttempts = 3;

Verdict Refusal(const char* reason, std::string detail = "") {
  return {.reason = reason, .detail = std::move(detail)};
}

}  // namespace

bool IsTransient(std::string_view reason) {
  return reason == "no_answer" || reason == "busy" || reason == "overloaded" ||
         reason == "unreachable" || reason == "timeout" || reason == "closed" ||
         reason == "evicted";
}

Attempt::Attempt(AuthenticatorDriver& driver, Contact peer, Goal goal, Callback done)
    : driver_(driver),
      authenticator_(driver.authenticator()),
      peer_(std::move(peer)),
      goal_(goal),
      done_(std::move(done)),
      timer_(driver.parts().env.scheduler, [this] { (this->*next_)(); }) {
  driver_.attempts_.push_back(this);
  Challenge("");
}

Attempt::~Attempt() { std::erase(driver_.attempts_, this); }

bool Attempt::WillDial(const Contact& other) const {
  if (other.key() != peer_.key()) return false;
  return state_ == State::kDialling ||
         (state_ == State::kChallenging && driver_.parts().local.id() < other.id());
}

void Attempt::OnHandshake(const NativeResult& result) {
  if (state_ == State::kChallenging || goal_ != Goal::kVerdict || result.ip != peer_.endpoint.ip ||
      result.principal != binding_.principal) {
    return;
  }
  binding_.evidence = result.evidence;
  pending_.reset();
  Wait({}, &Attempt::Conclude);
}

void Attempt::Ask(const AdmissionRequest& request,
                  std::function<void(const AdmissionReply&)> on_reply) {
  auto on_result = [this, on_reply = std::move(on_reply)](const TalkResult& result) {
    if (result.outcome == Outcome::kBusy) return Finish(Refusal("overloaded"));
    if (result.outcome != Outcome::kAnswered) return Finish(Refusal("no_answer"));
    if (result.payload.empty()) return Finish(Refusal("no_plugin", "the peer has no gate"));
    const auto reply = AdmissionReply::Decode(result.payload);
    if (!reply) return Finish(Refusal("malformed", "in the admission exchange"));
    if (reply->status == Status::kNoPlugin) return Finish(Refusal("no_plugin"));
    if (reply->status == Status::kBusy) return Finish(Refusal("busy"));
    if (reply->status != Status::kOk) return OnNoProof(Refusal("no_proof"));
    on_reply(*reply);
  };
  Client& client = driver_.parts().client;
  client.Talk(peer_, AsBytes(kAdmissionProtocol), request.Encode(),
              {.resend_after = client.round_trips().patience(), .attempts = kTalkAttempts},
              pending_.emplace().Guard(std::move(on_result)));
}

void Attempt::Challenge(const std::string& wanted) {
  state_ = State::kChallenging;
  driver_.parts().env.random.Fill(nonce_);
  binding_.verifier = authenticator_.principal();
  Ask({.plugin = driver_.name(),
       .nonce = nonce_,
       .listens = authenticator_.listens(),
       .verifier = binding_.verifier,
       .wanted = wanted,
       .edition = driver_.edition()},
      [this, wanted](const AdmissionReply& reply) { OnProof(reply, wanted); });
}

void Attempt::OnProof(const AdmissionReply& reply, const std::string& wanted) {
  if (reply.principal.empty()) return Finish(Refusal("malformed", "a proof without a principal"));
  if (!wanted.empty() && reply.principal != wanted) {
    return OnNoProof(Refusal(
        "wrong_principal",
        "it is " + Printable(reply.principal) + ", and its port answers as " + Printable(wanted)));
  }
  binding_.principal = reply.principal;
  binding_.proof = reply.proof;
  binding_.statement = AdmissionStatement(driver_.name(), peer_.id(), driver_.parts().local.id(),
                                          reply.principal, nonce_);
  if (!wanted.empty()) return Conclude();
  if (const Verdict screened = authenticator_.Screen(binding_); !screened.passed) {
    return Finish(screened);
  }
  port_ = reply.port;
  failure_ = Refusal("unreachable", "neither side has a listener that the other can use");
  if (goal_ == Goal::kDialBack) return Dial();
  // Another node at the same IP may have left this evidence, so a refusal is not final.
  if (const Bytes* evidence = driver_.RecentEvidence(peer_.endpoint.ip, binding_.principal)) {
    binding_.evidence = *evidence;
    Verdict verdict = authenticator_.Verify(binding_);
    if (verdict.passed) return Finish(verdict);
    failure_ = std::move(verdict);
  }
  if (reply.will_dial && authenticator_.listens())
    return Wait(kWaitForPromisedDial, &Attempt::Dial);
  Dial();
}

void Attempt::Dial() {
  if (port_ == 0) return AskToDial();
  if (!driver_.MayDial(peer_.endpoint.ip)) {
    failure_ = Refusal("overloaded", "too many dials to its address have failed");
    return AskToDial();
  }
  state_ = State::kDialling;
  ++dials_;
  driver_.Dial({peer_.endpoint.ip, port_}, binding_.principal,
               pending_.emplace().Guard([this](const NativeResult& result) { OnDialled(result); }));
}

// A pass under the expected principal has gone to OnHandshake instead.
void Attempt::OnDialled(const NativeResult& result) {
  failure_ = {.reason = result.reason, .detail = result.detail};
  if (result.reason == "busy" && dials_ < kMaxDials) return Wait(kWaitWhenBusy, &Attempt::Dial);
  if (!result.passed()) return AskToDial();
  if (goal_ == Goal::kDialBack) return GiveUp();
  binding_.evidence = result.evidence;
  Challenge(result.principal);
}

void Attempt::OnNoProof(const Verdict& verdict) {
  if (state_ != State::kChallenging || dials_ == 0) return Finish(verdict);
  failure_ = verdict;
  AskToDial();
}

// Whatever went wrong at the peer's port, it may have been a neighbour behind the same IP that
// answered there.
void Attempt::AskToDial() {
  if (goal_ == Goal::kDialBack || !authenticator_.listens()) return GiveUp();
  Wait(kWaitForDialBack, &Attempt::GiveUp);
  Ask({.kind = AdmissionRequest::Kind::kDialMe, .plugin = driver_.name()},
      [](const AdmissionReply&) {});
}

void Attempt::Wait(Duration delay, Step then) {
  state_ = State::kWaiting;
  next_ = then;
  timer_.Start(delay);
}

// A peer that changes its key meanwhile gives one proof under each, so it is challenged once more.
void Attempt::Conclude() {
  const Verdict verdict = authenticator_.Verify(binding_);
  const bool proofs_differ = verdict.reason == "bad_proof" || verdict.reason == "key_mismatch";
  if (!proofs_differ || std::exchange(began_again_, true)) return Finish(verdict);
  // A handshake that we dialled came after the binding, so only the binding can be out of date.
  if (dials_ == 0) binding_ = {};
  Challenge(std::string(binding_.principal));
}

void Attempt::GiveUp() { Finish(Verdict(failure_)); }

void Attempt::Finish(const Verdict& verdict) {
  KADGATE_INVARIANT(done_ != nullptr);
  timer_.Stop();
  pending_.reset();
  state_ = State::kWaiting;
  const Binding binding = std::exchange(binding_, {});
  std::exchange(done_, nullptr)(verdict, binding);
}

}  // namespace kadgate::dht
