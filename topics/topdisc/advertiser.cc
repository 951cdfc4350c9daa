#include "topics/topdisc/advertiser.h"

namespace kadgate::topics::topdisc {
namespace {

using State = Registration::State;
using std::chrono::minutes;
using std::chrono::seconds;

constexpr Duration kReviewInterval = seconds(5);

// After an answer, so that one review serves all those that come together.
constexpr Duration kReviewDelay = std::chrono::milliseconds(100);

constexpr Duration kRestAfterFailure = minutes(2);

// Between refreshes of the service table: while we have no ad at all, and otherwise.
constexpr Duration kLongestPauseUnseen = seconds(10);
constexpr Duration kLongestPause = minutes(5);

// A renewal will wait about as long as the last one did, so it starts that much earlier, and this
// much more. Nor does it follow a placing sooner than this.
constexpr Duration kRenewalMargin = minutes(1);

bool IsDue(const Registration& registration, Time now) {
  return registration.state() == State::kPlaced && now >= registration.changed() + kRenewalMargin &&
         now >= registration.expiry() - registration.waiting_time() - kRenewalMargin;
}

}  // namespace

Advertiser::Advertiser(Client& client, const Topic& topic)
    : client_(client),
      engine_(client.engine()),
      topic_(topic),
      record_seq_(engine_.record().seq()),
      table_(engine_, topic),
      timer_(engine_.env().scheduler, [this] { Review(); }) {
  timer_.Start({});
}

size_t Advertiser::live_ads() const {
  return std::ranges::count_if(registrations_, [](const auto& each) { return each.second.live(); });
}

void Advertiser::Review() {
  timer_.Start(kReviewInterval);
  const Time now = engine_.env().now();
  const bool new_record = std::exchange(record_seq_, engine_.record().seq()) != record_seq_;
  for (auto& [id, registration] : registrations_) {
    if (new_record || IsDue(registration, now)) registration.Renew();
  }
  std::erase_if(registrations_, [&](const auto& each) {
    const bool rested =
        each.second.state() == State::kFailed && now >= each.second.changed() + kRestAfterFailure;
    if (rested) table_.Release(each.first);
    return rested;
  });
  if (now >= next_refresh_) Refresh();
  Fill();
}

void Advertiser::Refresh() {
  next_refresh_ = engine_.env().now() +
                  backoff_.Next(IdlePauses(live_ads() == 0 ? kLongestPauseUnseen : kLongestPause));
  table_.Refill();
  if (table_.thin() && !table_.exploring()) table_.Explore([this] { timer_.Start({}); });
}

void Advertiser::Fill() {
  struct Tally {
    size_t held = 0;
    bool promising = false;  // One of them is placed, or soon may be.
  };
  std::array<Tally, wire::kMaxDistance + 1> tallies{};
  for (const auto& [id, registration] : registrations_) {
    if (registration.state() == State::kFailed) continue;
    Tally& tally = tallies[table_.BucketOf(id)];
    ++tally.held;
    tally.promising |= registration.state() != State::kWaiting || registration.live();
  }
  const bool unseen = live_ads() == 0;
  for (int bucket = wire::kMaxDistance; bucket >= ServiceTable::kNearest; --bucket) {
    auto [held, promising] = tallies[bucket];
    // While we have no ad at all, one more registrar may be one that has no queue for the topic.
    const size_t goal = unseen && !promising
                            ? std::clamp(held + 1, ServiceTable::kPerBucket, dht::kBucketSize)
                            : ServiceTable::kPerBucket;
    for (; held < goal; ++held) {
      const auto registrar = table_.Take(bucket);
      if (!registrar) break;
      Begin(*registrar);
    }
  }
}

void Advertiser::Begin(const Contact& registrar) {
  Registration::Hooks hooks{
      .on_change = [this](Registration&) { timer_.StartBy(engine_.env().now() + kReviewDelay); },
      .wanted = [this] { return table_.Wanted(); },
      .on_auxiliary = [this](const Candidate& candidate) { table_.Add(candidate); }};
  registrations_.try_emplace(registrar.id(), client_, Scheme::kTopDisc, topic_, registrar,
                             std::move(hooks));
}

}  // namespace kadgate::topics::topdisc
