#include "topics/radius/advertiser.h"

namespace kadgate::topics::radius {
namespace {

using State = Registration::State;
using std::chrono::minutes;
using std::chrono::seconds;

// Half of the registrars at the floor. A registrar takes no second ad, so the other half get the
// next ones before these expire.
constexpr size_t kAds = dht::kBucketSize / 2;

// How long a registration should take at the edge of the radius.
constexpr Duration kTargetWait = kAdLifetime / 2;

// Ads are replaced between one and two of these before they expire, so that not all renew at once.
constexpr Duration kRenewalLead = minutes(1);

constexpr Duration kReviewInterval = seconds(2);
constexpr Duration kRestAfterFailure = minutes(1);

// Between walks that place nothing: while we have no ad at all, and otherwise.
constexpr Duration kLongestPauseUnseen = seconds(10);
constexpr Duration kLongestPause = minutes(2);

}  // namespace

Advertiser::Advertiser(Client& client, const Topic& topic)
    : client_(client),
      engine_(client.engine()),
      topic_(topic),
      renewal_lead_(kRenewalLead + Duration(engine_.env().random.Below(kRenewalLead.count()))),
      record_seq_(engine_.record().seq()),
      walk_(engine_, topic),
      timer_(engine_.env().scheduler, [this] { Review(); }) {
  timer_.Start({});
}

size_t Advertiser::live_ads() const {
  return std::ranges::count_if(registrations_, [](const auto& each) { return each.second.live(); });
}

size_t Advertiser::Shortfall() const {
  const Time soon = engine_.env().now() + renewal_lead_;
  const size_t held = std::ranges::count_if(registrations_, [&](const auto& each) {
    const State state = each.second.state();
    return state == State::kPlaced ? each.second.expiry() > soon : state != State::kFailed;
  });
  return kAds - std::min(held, kAds);
}

void Advertiser::Review() {
  timer_.Start(kReviewInterval);
  const Time now = engine_.env().now();
  const bool new_record = std::exchange(record_seq_, engine_.record().seq()) != record_seq_;
  const size_t had = registrations_.size();
  std::erase_if(registrations_, [&](const auto& each) {
    return new_record || (each.second.state() == State::kPlaced && !each.second.live());
  });
  if (new_record || registrations_.size() < had) {
    backoff_.Reset();
    next_walk_ = now;
  }
  std::erase_if(registrations_, [&](const auto& each) {
    return each.second.state() == State::kFailed &&
           now >= each.second.changed() + kRestAfterFailure;
  });
  if (Shortfall() == 0) return backoff_.Reset();
  if (walk_.busy() || now < next_walk_) return;
  walk_.Step(0, nullptr, [this](const std::vector<Candidate>& found) { OnWalked(found); });
}

void Advertiser::OnWalked(const std::vector<Candidate>& registrars) {
  size_t wanted = Shortfall();
  for (const Candidate& candidate : registrars) {
    if (wanted == 0) break;
    const auto contact =
        registrations_.contains(candidate.id()) ? std::nullopt : candidate.Verify();
    if (!contact) continue;
    --wanted;
    registrations_.try_emplace(
        contact->id(), client_, Scheme::kTicketRadius, topic_, *contact,
        Registration::Hooks{[this](Registration& registration) { OnChange(registration); }});
  }
  next_walk_ = engine_.env().now() +
               backoff_.Next(IdlePauses(live_ads() == 0 ? kLongestPauseUnseen : kLongestPause));
}

void Advertiser::OnChange(Registration& registration) {
  const Duration wait = registration.waiting_time();
  const auto sample = [&](Duration time) {
    walk_.Sample(registration.registrar(), std::chrono::duration<double>(time) / kTargetWait);
  };
  if (registration.state() == State::kPlaced) {
    sample(wait);
  } else if (registration.state() == State::kWaiting && wait > kTargetWait) {
    // Others may win the window, so the true wait is longer still. Only when the whole network is
    // this crowded is the ticket worth keeping.
    sample(std::max(wait, kAdLifetime));
    if (!walk_.saturated()) registration.Abandon();
  }
}

}  // namespace kadgate::topics::radius
