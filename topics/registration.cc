#include "topics/registration.h"

namespace kadgate::topics {
namespace {

// An early ticket is void, so we are late on purpose: by a timer's error and by the clocks' drift.
constexpr Duration kSlack = std::chrono::milliseconds(20);
constexpr int kDriftDivisor = 5000;

// A registrar that keeps naming no wait is asked ever more slowly, though within any window.
constexpr Duration kPaceStep = std::chrono::milliseconds(250);
constexpr Duration kSlowestPace = std::chrono::seconds(4);

// Beyond this, another registrar is the better bet.
constexpr Duration kLongestAttempt = 4 * kAdLifetime;

}  // namespace

Registration::Registration(Client& client, Scheme scheme, const Topic& topic, Contact registrar,
                           Hooks hooks)
    : client_(client),
      scheme_(scheme),
      topic_(topic),
      registrar_(std::move(registrar)),
      hooks_(std::move(hooks)),
      timer_(client.engine().env().scheduler, [this] { Ask(); }) {
  Renew();
}

Registration::~Registration() {
  if (scheme_ == Scheme::kTicketRadius) client_.AwaitConfirmation(topic_, registrar(), nullptr);
}

void Registration::Renew() {
  timer_.Stop();
  ticket_.clear();
  requests_ = 0;
  began_ = changed_ = now();
  if (scheme_ == Scheme::kTicketRadius) {
    client_.AwaitConfirmation(topic_, registrar(), [this] { OnPlaced(kAdLifetime); });
  }
  Ask();
}

void Registration::Abandon() {
  timer_.Stop();
  request_.reset();
  state_ = State::kFailed;
}

void Registration::Ask() {
  state_ = State::kAsking;
  ++requests_;
  client_.Register(
      {scheme_, topic_, registrar_, hooks_.wanted ? hooks_.wanted() : wire::DistanceList()},
      ticket_,
      request_.emplace().Guard([this](const Response& response) { OnResponse(response); }));
}

void Registration::OnResponse(const Response& response) {
  for (const Candidate& candidate : response.auxiliary) hooks_.on_auxiliary(candidate);
  if (!response.ok) return Become(State::kFailed);
  if (response.ticket.empty()) return OnPlaced(std::min(response.wait, kAdLifetime));
  waiting_time_ = now() + response.wait - began_;
  if (waiting_time_ > kLongestAttempt) return Become(State::kFailed);
  ticket_ = response.ticket;
  timer_.Start(std::max(response.wait + response.wait / kDriftDivisor + kSlack,
                        std::min(requests_ * kPaceStep, kSlowestPace)));
  Become(State::kWaiting);
}

void Registration::OnPlaced(Duration lifetime) {
  timer_.Stop();
  request_.reset();
  waiting_time_ = now() - began_;
  expiry_ = now() + lifetime;
  Become(State::kPlaced);
}

void Registration::Become(State state) {
  state_ = state;
  changed_ = now();
  hooks_.on_change(*this);
}

}  // namespace kadgate::topics
