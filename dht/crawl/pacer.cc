#include "dht/crawl/pacer.h"

#include "dht/address_policy.h"

namespace kadgate::dht {
namespace {

using std::chrono::milliseconds;
using std::chrono::seconds;

// The loop's timers are coarser than the gap between packets, so this much may go at once.
constexpr Duration kBurst = milliseconds(10);

// A second, and a little for the jitter between us and whoever counts.
constexpr Duration kWindow = milliseconds(1020);

// The rate rises evenly from a tenth, though not from below kLeastFirstRate.
constexpr Duration kRampTime = seconds(2);
constexpr double kFirstShare = 0.1;
constexpr double kLeastFirstRate = 10;

// Wider than the limit needs, since a handshake goes out when its challenge comes, not when booked.
constexpr Duration kHostSpacing = milliseconds(210);

// Nothing polices a local node but its own filter, which allows a burst.
constexpr Duration kLocalBurst = 3 * kHostSpacing;

// A packet that has waited longer is of no use to its request.
constexpr Duration kLongestHold = seconds(2);
constexpr size_t kMaxHeld = 4096;

constexpr Duration kSweepInterval = seconds(2);

bool IsPublic(const Endpoint& endpoint) { return ScopeOf(endpoint.ip) == Scope::kPublic; }

}  // namespace

Pacer::Pacer(const Environment& env, int rate, int loopback_rate)
    : env_(env),
      rate_(rate),
      loopback_rate_(loopback_rate),
      started_(env.now()),
      release_(env.scheduler, [this] { Release(); }) {
  total_.Spend(started_, {});
}

Time Pacer::next_opening() const { return total_.NextOpening(kBurst); }

Pacer::Host& Pacer::HostOf(const Endpoint& to, Time now) {
  if (now >= next_sweep_) {
    next_sweep_ = now + kSweepInterval;
    absl::erase_if(hosts_, [now](const auto& entry) {
      const Host& host = entry.second;
      return std::max({host.sent.back() + kWindow, host.booked.spent_until(), host.last_turn}) <
             now;
    });
  }
  return hosts_[wire::PacedAs(to)];
}

std::optional<Time> Pacer::Book(const Endpoint& to, int packets) {
  const Time now = env_.now();
  Host& host = HostOf(to, now);
  const Duration burst = IsPublic(to) ? Duration() : kLocalBurst;
  if (host.booked.Take(now, packets * kHostSpacing, burst)) return std::nullopt;
  return host.last_turn = std::max(host.booked.NextOpening(burst), host.last_turn + kHostSpacing);
}

bool Pacer::TrySend(const Endpoint& to, ByteView datagram) {
  const Time now = env_.now();
  if (now < next_opening()) return false;
  const Scope scope = ScopeOf(to.ip);
  if (scope == Scope::kPublic) {
    auto& sent = HostOf(to, now).sent;
    if (sent.front() != Time() && now < sent.front() + kWindow) return false;
    std::shift_left(sent.begin(), sent.end(), 1);
    sent.back() = now;
  }
  const double full = scope == Scope::kLoopback ? loopback_rate_ : rate_;
  const double share = kFirstShare + (now - started_) * (1 - kFirstShare) / kRampTime;
  const double rate = std::min(full, std::max(full * share, kLeastFirstRate));
  // The burst is paid for in the gap, so that no second holds more than the rate.
  total_.Spend(now, std::chrono::ceil<std::chrono::nanoseconds>((kWindow + kBurst) / rate));
  env_.sink.Send(to, datagram);
  return true;
}

void Pacer::Send(const Endpoint& to, ByteView datagram) {
  if (TrySend(to, datagram) || held_.size() == kMaxHeld) return;
  held_.push_back({to, ToBytes(datagram), env_.now()});
  release_.StartBy(next_opening());
}

void Pacer::Release() {
  const Time now = env_.now();
  for (auto held = held_.begin(); held != held_.end() && now >= next_opening();) {
    const bool gone = now - held->since > kLongestHold || TrySend(held->to, held->datagram);
    held = gone ? held_.erase(held) : held + 1;
  }
  // With room in the total, what is left waits for its host.
  if (!held_.empty()) release_.StartAt(now < next_opening() ? next_opening() : now + kBurst);
}

}  // namespace kadgate::dht
