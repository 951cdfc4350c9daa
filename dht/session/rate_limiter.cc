#include "dht/session/rate_limiter.h"

#include "dht/address_policy.h"
#include "wire/keyed_hash.h"

namespace kadgate::dht {
namespace {

constexpr Duration kBurst = std::chrono::seconds(3);

// The last part of the total burst is kept for subnets that have been quiet, so that a newcomer
// gets in while busy ones keep the total spent.
constexpr Duration kBurstForBusySubnets = std::chrono::seconds(1);

// A subnet is quiet while it tries less than once in two seconds, or up to four times in a row.
// Refused tries count too, so a flood cannot win its place back by going on.
constexpr Duration kNoisePerEvent = std::chrono::seconds(2);
constexpr Duration kQuietNoise = 4 * kNoisePerEvent;

Duration CostOf(uint64_t events, uint32_t rate) {
  return rate == 0 ? Duration() : Duration(std::chrono::seconds(events)) / rate;
}

// A challenge costs little more than reading the packet that asks for it, and a lossy handshake
// needs several.
Rate ChallengeRate(const Rate& handshakes) {
  const auto times = [](uint32_t rate, uint64_t factor) {
    return static_cast<uint32_t>(std::min<uint64_t>(rate * factor, UINT32_MAX));
  };
  return {times(handshakes.per_ip, 2), times(handshakes.per_subnet, 2),
          times(handshakes.total, 25)};
}

template <typename Key>
bool SetBan(std::map<Key, Time>& bans, const Key& key, Time now, Duration duration) {
  bans.erase(key);
  if (bans.size() >= RateLimiter::kMaxBans) {
    std::erase_if(bans, [&](const auto& ban) { return ban.second <= now; });
  }
  if (bans.size() >= RateLimiter::kMaxBans) return false;
  bans[key] = now + std::min(duration, Time::max() - now);
  return true;
}

template <typename Key>
bool HasBan(const std::map<Key, Time>& bans, const Key& key, const Scheduler& clock) {
  const auto ban = bans.find(key);
  return ban != bans.end() && ban->second > clock.now();
}

}  // namespace

bool IpRateLimiter::Take(const IpAddress& ip, Time now, uint64_t events) {
  // One tick less, or a burst of three seconds would let one more event than theirs through.
  const auto spend = [&](base::TokenBucket& bucket, uint32_t rate, Duration burst) {
    return bucket.Take(now, CostOf(events, rate), burst - Duration(1));
  };
  if (rate_.per_ip == 0 && rate_.per_subnet == 0) return spend(total_, rate_.total, kBurst);
  const auto [by_ip, by_subnet] = CellsOf(ip);
  const bool quiet = total_.HasRoom(now, kBurstForBusySubnets / 2) || NoteAndCheckQuiet(ip, now);
  return spend(by_ip, rate_.per_ip, kBurst) && spend(by_subnet, rate_.per_subnet, kBurst) &&
         spend(total_, rate_.total, quiet ? kBurst : kBurstForBusySubnets);
}

void IpRateLimiter::Charge(const IpAddress& ip, Time now, uint64_t events) {
  const auto [by_ip, by_subnet] = CellsOf(ip);
  by_ip.Spend(now, CostOf(events, rate_.per_ip));
  by_subnet.Spend(now, CostOf(events, rate_.per_subnet));
  total_.Spend(now, CostOf(events, rate_.total));
}

std::pair<base::TokenBucket&, base::TokenBucket&> IpRateLimiter::CellsOf(const IpAddress& ip) {
  ips_.resize(kCells);
  subnets_.resize(kCells);
  const wire::KeyedHash hash;
  return {ips_[hash(HostOf(ip)) % kCells], subnets_[hash(SubnetOf(ip)) % kCells]};
}

bool IpRateLimiter::NoteAndCheckQuiet(const IpAddress& ip, Time now) {
  noise_.resize(kNoiseCells);
  base::TokenBucket& noise = noise_[wire::KeyedHash()(SubnetOf(ip)) % kNoiseCells];
  noise.Spend(now, kNoisePerEvent);
  noise.SpendAtMostUntil(now + 2 * kQuietNoise);
  return noise.HasRoom(now, kQuietNoise);
}

RateLimiter::RateLimiter(const Limits& limits, const Scheduler& clock)
    : limits_(limits),
      clock_(clock),
      challenges_(ChallengeRate(limits.handshakes)),
      handshakes_(limits.handshakes),
      requests_(limits.requests) {}

bool IsLimited(const Limits& limits, const IpAddress& ip) {
  return (limits.include_local || ScopeOf(ip) == Scope::kPublic) &&
         std::ranges::none_of(limits.allow, [&](const Subnet& each) { return each.Contains(ip); });
}

bool RateLimiter::Allow(IpRateLimiter& budget, const IpAddress& ip) {
  return !IsLimited(limits_, ip) || budget.Take(ip, clock_.now());
}

bool RateLimiter::Ban(const Subnet& subnet, Duration duration) {
  if (std::ranges::count(banned_prefix_lengths_, subnet.bits()) == 0) {
    banned_prefix_lengths_.push_back(subnet.bits());
  }
  return SetBan(banned_subnets_, subnet, clock_.now(), duration);
}

bool RateLimiter::Ban(const NodeId& id, Duration duration) {
  return SetBan(banned_nodes_, id, clock_.now(), duration);
}

bool RateLimiter::IsBanned(const IpAddress& ip) const {
  return std::ranges::any_of(banned_prefix_lengths_, [&](int bits) {
    return HasBan(banned_subnets_, Subnet(ip, bits), clock_);
  });
}

bool RateLimiter::IsBanned(const NodeId& id) const { return HasBan(banned_nodes_, id, clock_); }

}  // namespace kadgate::dht
