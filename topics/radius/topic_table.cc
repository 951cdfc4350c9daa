#include "topics/radius/topic_table.h"

#include "dht/address_policy.h"
#include "wire/diversity.h"

namespace kadgate::topics::radius {
namespace {

static_assert(TopicTable::kTableLimit <= AdTable::kMaxSize);

// A full table has a dozen ads in each, far below the limit of a subnet.
constexpr size_t kSubnetBins = 4096;

// The ads that a prefix keeps in a full queue that others wait for.
constexpr size_t kSafeInAPrefix = 10;

std::optional<uint16_t> BinOf(const IpAddress& ip) {
  if (dht::ScopeOf(ip) != dht::Scope::kPublic) return std::nullopt;
  return wire::KeyedHash()(dht::SubnetOf(ip)) % kSubnetBins;
}

}  // namespace

TopicTable::TopicTable(dht::Scheduler& scheduler, crypto::Random& random,
                       std::function<void(const dht::ReplyTo&, const Topic&)> on_winner)
    : scheduler_(scheduler),
      on_winner_(std::move(on_winner)),
      tickets_(random, kWindow, TicketOffice::Binding::kAnyRecord) {}

const AdTable& TopicTable::Ads() {
  const Time now = scheduler_.now();
  while (ads_.size() > 0 && ads_.Oldest()->expiry() <= now) Remove(*ads_.Oldest());
  return ads_;
}

TopicTable::Answer TopicTable::Register(const Application& application,
                                        const dht::ReplyTo& reply_to) {
  const Time now = scheduler_.now();
  const Topic& topic = application.topic;
  const Contact& provider = application.provider;
  const Ad* own = Ads().Find(topic, provider.id());
  const Time since = tickets_.Redeem(application, now);
  if (own != nullptr && Equal(own->record(), provider.record.encoded())) {
    // So soon after its placing, this is an advertiser that missed the confirmation.
    const bool just_placed = own->expiry() + kWindow >= now + kAdLifetime;
    return Reply(application, now, just_placed ? now : own->expiry(), just_placed);
  }
  if (OverSubnetLimit(provider.endpoint.ip)) return Reply(application, now, now + kAdLifetime);

  Contest* contest = ContestFor(topic);
  if (contest == nullptr) {
    if (own != nullptr) Remove(*own);
    Add(topic, provider);
    return Reply(application, now, now, true);
  }
  if (own != nullptr) {
    // A new record must not buy a new lifetime while others wait.
    CountSubnet(own->ip(), -1);
    ads_.Rewrite(*own, provider);
    CountSubnet(own->ip(), 1);
    return Reply(application, now, own->expiry());
  }
  if (const Ad* crowded = FindCrowded(topic, provider.endpoint.ip)) {
    Remove(*crowded);
    Add(topic, provider);
    return Reply(application, now, now, true);
  }
  if (now < contest->opens) return Reply(application, since, contest->opens);
  Enter(*contest, {since, topic, provider, reply_to});
  return Reply(application, since, contest->next_opens);
}

// Waiting costs a host with many IDs nothing, so in a full queue its latest ad makes way for the
// provider of a prefix that has few.
const Ad* TopicTable::FindCrowded(const Topic& topic, const IpAddress& newcomer) const {
  if (ads_.size(topic) < kQueueLimit) return nullptr;
  std::map<uint32_t, std::pair<size_t, const Ad*>> crowds;  // The size, and the latest.
  for (const Ad* ad : ads_.Queue(topic)) {
    const wire::AddressKey key(ad->ip());
    if (key.limited()) crowds[key.prefix()] = {crowds[key.prefix()].first + 1, ad};
  }
  if (crowds[wire::AddressKey(newcomer).prefix()].first >= kSafeInAPrefix) return nullptr;
  size_t most = kSafeInAPrefix;
  const Ad* found = nullptr;
  for (const auto& [prefix, crowd] : crowds) {
    if (crowd.first > most) std::tie(most, found) = crowd;
  }
  return found;
}

// Null if an ad may be placed at once.
TopicTable::Contest* TopicTable::ContestFor(const Topic& topic) {
  for (const Place& place : {Place(topic), Place()}) {
    if (const auto found = contests_.find(place); found != contests_.end()) return &found->second;
    if (place ? ads_.size(topic) >= kQueueLimit : ads_.size() >= kTableLimit) {
      return &OpenContest(place);
    }
  }
  return nullptr;
}

TopicTable::Contest& TopicTable::OpenContest(const Place& place) {
  Contest& contest = contests_[place];
  const Ad* ad = place ? ads_.Oldest(*place) : ads_.Oldest();
  contest.opens = ad->expiry();
  const Time closes = contest.opens + kWindow;
  for (; ad != nullptr && ad->expiry() <= closes && contest.slots < kQueueLimit; ++contest.slots) {
    ad = place ? ads_.NextInQueue(*ad) : ads_.NextInTable(*ad);
  }
  contest.next_opens = ad == nullptr ? closes + kAdLifetime : std::max(closes, ad->expiry());
  contest.end = std::make_unique<dht::Timer>(scheduler_, [this, place] { Decide(place); });
  contest.end->StartAt(closes);
  return contest;
}

void TopicTable::Enter(Contest& contest, Entrant entrant) {
  std::vector<Entrant>& leaders = contest.leaders;
  const auto earlier = std::ranges::find_if(leaders, [&](const Entrant& each) {
    return each.provider.id() == entrant.provider.id() && each.topic == entrant.topic;
  });
  if (earlier != leaders.end()) {
    entrant.since = std::min(entrant.since, earlier->since);
    leaders.erase(earlier);
  }
  const auto rank = std::ranges::upper_bound(leaders, entrant.since, {}, &Entrant::since);
  leaders.insert(rank, std::move(entrant));
  if (leaders.size() > contest.slots) leaders.pop_back();
}

void TopicTable::Decide(Place place) {
  const std::vector<Entrant> winners = std::move(contests_.extract(place).mapped().leaders);
  for (const Entrant& winner : winners) {
    if (Ads().Find(winner.topic, winner.provider.id()) != nullptr ||
        !HasRoom(winner.topic, winner.provider.endpoint.ip)) {
      continue;
    }
    Add(winner.topic, winner.provider);
    on_winner_(winner.reply_to, winner.topic);
  }
  // The losers hold tickets for the next window.
  if (!winners.empty()) ContestFor(winners.front().topic);
}

bool TopicTable::HasRoom(const Topic& topic, const IpAddress& ip) const {
  return ads_.size(topic) < kQueueLimit && ads_.size() < kTableLimit && !OverSubnetLimit(ip);
}

bool TopicTable::OverSubnetLimit(const IpAddress& ip) const {
  const auto bin = BinOf(ip);
  const auto found = bin ? subnet_ads_.find(*bin) : subnet_ads_.end();
  return found != subnet_ads_.end() && found->second >= kSubnetLimit;
}

void TopicTable::CountSubnet(const IpAddress& ip, int change) {
  const auto bin = BinOf(ip);
  if (!bin) return;
  uint16_t& count = subnet_ads_[*bin];
  count += change;
  if (count == 0) subnet_ads_.erase(*bin);
}

void TopicTable::Add(const Topic& topic, const Contact& provider) {
  ads_.Add(topic, provider, scheduler_.now() + kAdLifetime);
  CountSubnet(provider.endpoint.ip, 1);
}

void TopicTable::Remove(const Ad& ad) {
  CountSubnet(ad.ip(), -1);
  ads_.Remove(ad);
}

TopicTable::Answer TopicTable::Reply(const Application& application, Time since, Time opens,
                                     bool placed) {
  const Time now = scheduler_.now();
  const auto wait = std::chrono::ceil<std::chrono::seconds>(std::max(opens, now) - now);
  return {tickets_.Issue(application, since, now + wait), wait, placed};
}

}  // namespace kadgate::topics::radius
