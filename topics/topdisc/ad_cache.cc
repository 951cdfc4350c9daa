#include "topics/topdisc/ad_cache.h"

#include <cmath>

#include "dht/address_policy.h"

namespace kadgate::topics::topdisc {
namespace {

using std::chrono::milliseconds;

constexpr double kOccupancyExponent = 10;
constexpr double kSafety = 1e-7;

// On a LAN or on loopback all addresses are alike, and say nothing of who is behind them.
bool IsScored(const IpAddress& ip) { return dht::ScopeOf(ip) == dht::Scope::kPublic; }

}  // namespace

const AdTable& AdCache::Ads() {
  const Time now = clock_.now();
  while (ads_.size() > 0 && ads_.Oldest()->expiry() <= now) Remove(*ads_.Oldest());
  return ads_;
}

AdCache::Answer AdCache::Register(const Application& application) {
  const Time now = clock_.now();
  const Contact& provider = application.provider;
  const Ad* own = Ads().Find(application.topic, provider.id());
  const Time since = tickets_.Redeem(application, now);
  const Seconds remaining = WaitingTime(application, own) - (now - since);
  if (remaining >= milliseconds(1)) {  // The least that the answer can name.
    const auto wait = std::chrono::ceil<milliseconds>(std::min<Seconds>(remaining, kAdLifetime));
    return {tickets_.Issue(application, since, now + wait), wait};
  }
  if (own != nullptr) Remove(*own);
  ads_.Add(application.topic, provider, now + kAdLifetime);
  if (IsScored(provider.endpoint.ip)) addresses_.Add(provider.endpoint.ip);
  return {{}, std::chrono::duration_cast<milliseconds>(kAdLifetime)};
}

AdCache::Seconds AdCache::WaitingTime(const Application& application, const Ad* own) {
  const size_t replaced = own != nullptr;
  if (ads_.size() - replaced >= kCapacity) return Seconds::max();
  const auto ads = static_cast<double>(ads_.size() - replaced);
  const Seconds base = Seconds(kAdLifetime) / std::pow(1 - ads / kCapacity, kOccupancyExponent);
  Seconds wait = base * kSafety;
  if (const size_t alike = ads_.size(application.topic) - replaced; alike > 0) {
    wait += Bounded(base * (static_cast<double>(alike) / ads), topic_bounds_[application.topic]);
  }
  if (const IpAddress& ip = application.provider.endpoint.ip; IsScored(ip)) {
    const IpTree::Match match = addresses_.Find(ip, own != nullptr && own->ip() == ip);
    wait += Bounded(base * match.score, *match.bound);
  }
  return wait;
}

// Asking again never shortens a wait by more than the time that has passed. No ticket names more
// than a lifetime, so no bound does: a moment of crowding must not shut a prefix out for days.
AdCache::Seconds AdCache::Bounded(Seconds wait, Time& bound) const {
  const Time now = clock_.now();
  wait = std::max<Seconds>(wait, bound - now);
  bound = now + std::chrono::round<Duration>(std::min<Seconds>(wait, kAdLifetime));
  return wait;
}

void AdCache::Remove(const Ad& ad) {
  if (const IpAddress ip = ad.ip(); IsScored(ip)) addresses_.Remove(ip);
  if (ads_.size(ad.topic()) == 1) topic_bounds_.erase(ad.topic());
  ads_.Remove(ad);
}

}  // namespace kadgate::topics::topdisc
