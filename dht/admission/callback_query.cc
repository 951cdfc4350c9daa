#include "dht/admission/callback_query.h"

#include <utility>

namespace kadgate::dht {
namespace {

constexpr Duration kCallbackTime = std::chrono::seconds(10);

}  // namespace

CallbackQuery::CallbackQuery(Scheduler& scheduler, const GateCallback& ask, Applicant applicant,
                             Callback done)
    : ask_(ask),
      applicant_(std::move(applicant)),
      done_(std::move(done)),
      timer_(scheduler, [this] { asked_ ? Conclude() : Ask(); }) {
  timer_.Start({});
}

void CallbackQuery::Ask() {
  asked_ = true;
  timer_.Start(kCallbackTime);
  // A copy, since the callback may reload the gate, and so destroy this referral.
  ask_(Applicant(applicant_), lifetime_.Guard([this](bool admit) {
    if (answer_) return;
    answer_ = admit;
    timer_.Start({});
  }));
}

void CallbackQuery::Conclude() {
  const char* reason = !answer_ ? "timeout" : *answer_ ? "" : "denied";
  answer_ = answer_.value_or(false);
  std::exchange(done_, nullptr)({.passed = *answer_, .reason = reason});
}

}  // namespace kadgate::dht
