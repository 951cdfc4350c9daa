#include "bench/sim/gated_life.h"

namespace kadgate::sim {
namespace {

constexpr Duration kGrace = std::chrono::seconds(10);
constexpr Duration kRenewedBeforeExpiry = std::chrono::minutes(2);
constexpr Duration kLongestAbsence = std::chrono::hours(1);
constexpr int64_t kClocksApartMs = 30'000;

class Life : private GatedNetwork {
 public:
  explicit Life(const LifeOptions& options) : options_(options) {}

  LifeResult Run() {
    network.conditions = {.jitter = std::chrono::milliseconds(20), .loss = options_.loss};
    for (size_t i = 0; i < options_.members; ++i) {
      Enrol();
      RunFor(std::chrono::milliseconds(200));
    }
    RunFor(2 * kGrace);
    const dht::Time end = Now() + options_.length;
    Churn();
    Inspect();
    while (Now() < end) {
      const dht::Time next = Now() + options_.between_revocations;
      Revoke();
      RunFor(next - Now());
    }
    return result_;
  }

 private:
  struct Fate {
    Member* member;
    dht::Time up_since;
    dht::Time revoked_at = dht::Time::max();
  };

  dht::Time Now() { return network.clock().now(); }
  Duration Below(Duration limit) { return Duration(network.random().Below(limit.count())); }
  bool IsSettled(const Fate& fate) {
    return fate.member->host->alive() && Now() >= fate.up_since + kGrace;
  }
  static bool IsHonest(const Fate& fate) { return fate.revoked_at == dht::Time::max(); }

  // Never the first, which is the bootnode.
  Fate& Pick() {
    while (true) {
      Fate& fate = fates_[1 + network.random().Below(fates_.size() - 1)];
      if (IsSettled(fate) && IsHonest(fate)) return fate;
    }
  }

  void Enrol() {
    MemberOptions options{.gate = {.is_private = true}, .takes_notices = true};
    options.host.config.revalidation_interval = options_.revalidation_interval;
    options.host.config.refresh_interval = options_.refresh_interval;
    options.host.log = [this](LogLevel, std::string_view line) { OnLog(line); };
    Member& member = Add(options);
    by_prefix_[member.host->id().ToString().substr(0, 16)] =
        &fates_.emplace_back(Fate{&member, Now()});
    member.model().clock_ahead_ms = static_cast<int64_t>(network.random().Below(kClocksApartMs));
    Issue(member, options_.credential_lifetime / 2 + Below(options_.credential_lifetime / 2));
    Join(member);
  }

  void Join(Member& member) { member.host->engine().Join({members[0].host->record()}); }

  void Issue(Member& member, Duration lifetime) {
    member.model().own_expires_ms =
        network.clock().unix_ms() + lifetime / std::chrono::milliseconds(1);
    network.clock().Post(lifetime - kRenewedBeforeExpiry, [this, &member] {
      Issue(member, options_.credential_lifetime);
      if (!member.host->alive()) return;
      ++result_.renewals;
      member.admission->OnReload();
    });
  }

  // Half of those that leave come back, and a newcomer takes the place of each of the others.
  void Churn() {
    network.clock().Post(Below(2 * options_.mean_uptime / options_.members), [this] {
      Churn();
      Fate& fate = Pick();
      Stop(*fate.member);
      if (++result_.departures % 2 == 0) return Enrol();
      network.clock().Post(Below(kLongestAbsence), [this, &fate] {
        Start(*fate.member);
        fate.up_since = Now();
        Join(*fate.member);
      });
    });
  }

  // The revoked member stays up, and goes on asking.
  void Revoke() {
    Fate& fate = Pick();
    fate.revoked_at = Now();
    revoked_.push_back(&fate);
    const Bytes notice = MakeNotice(++result_.revocations, 0, {fate.member->model().own_name});
    Pick().member->admission->notices().Post(notice).IgnoreError();
    while (Listers(fate) > 0 && Now() < fate.revoked_at + options_.between_revocations / 2) {
      RunFor(std::chrono::milliseconds(50));
    }
    result_.slowest_revocation = std::max(result_.slowest_revocation, Now() - fate.revoked_at);
    Enrol();
  }

  size_t Listers(const Fate& listed) {
    return std::ranges::count_if(fates_, [&](const Fate& each) {
      return IsHonest(each) && IsSettled(each) && each.member->Has(*listed.member);
    });
  }

  void Inspect() {
    network.clock().Post(std::chrono::minutes(1), [this] { Inspect(); });
    for (const Fate* fate : revoked_) {
      if (Now() >= fate->revoked_at + kGrace) result_.late_listings += Listers(*fate);
    }
  }

  void OnLog(std::string_view line) {
    constexpr std::string_view kEvicted = "evicted ";
    if (!line.starts_with(kEvicted)) return;
    const Fate& fate = *by_prefix_.at(std::string(line.substr(kEvicted.size(), 16)));
    result_.revoked_evictions += IsHonest(fate) ? 0 : 1;
    result_.honest_evictions += IsHonest(fate) && IsSettled(fate) ? 1 : 0;
  }

  const LifeOptions options_;
  LifeResult result_;
  std::deque<Fate> fates_;
  std::vector<Fate*> revoked_;
  std::map<std::string, Fate*> by_prefix_;
};

}  // namespace

LifeResult LiveGated(const LifeOptions& options) { return Life(options).Run(); }

}  // namespace kadgate::sim
