#include "dht/url/seeds.h"

#include "absl/strings/str_cat.h"

namespace kadgate::dht {
namespace {

using std::chrono::minutes;
using std::chrono::seconds;

constexpr size_t kMaxSeeds = 1024;
constexpr size_t kMaxAskedAtOnce = 64;
constexpr int kAttempts = 3;
constexpr Duration kBetweenReviews = seconds(1);

// The longest pauses for one that is silent: with no peers, with few, and with a bucket's worth.
constexpr Duration kLongestPauseAlone = seconds(10);
constexpr Duration kLongestPauseWithFew = seconds(30);
constexpr Duration kLongestPause = minutes(2);

// For one that answers. A name is watched closely while the node may have to rely on it.
constexpr Duration kBetweenChecksOfName = seconds(20);
constexpr Duration kBetweenChecks = minutes(20);

constexpr Duration kWarnAfterGiven = minutes(10);

std::string WarningOf(const wire::NodeUrl& url, const std::string& fault) {
  return absl::StrCat("bootnode ", url.Describe(), ": ", fault);
}

}  // namespace

UrlSeeds::UrlSeeds(Engine& engine, discv4::Service* discv4, NameResolver resolve)
    : engine_(engine),
      discv4_(discv4),
      resolve_(std::move(resolve)),
      start_timer_(engine.env().scheduler, [this] { EndStart(); }),
      timer_(engine.env().scheduler, [this] { Review(); }) {}

UrlRequest::Parts UrlSeeds::request_parts() const {
  return {engine_.env().scheduler, engine_.id(), engine_.addresses(),
          engine_.bans(),          resolve_,     why_unsent};
}

// Bootnodes often share one list, which then has each one's own URL.
void UrlSeeds::Add(const std::vector<wire::NodeUrl>& urls) {
  const Time now = engine_.env().now();
  const auto same = [](const wire::NodeUrl& a, const wire::NodeUrl& b) {
    return a.host == b.host && a.udp == b.udp && a.id() == b.id();
  };
  for (const wire::NodeUrl& url : urls) {
    auto known =
        std::ranges::find_if(seeds_, [&](const Seed& each) { return same(each.url, url); });
    if (known == seeds_.end()) {
      known = std::ranges::find_if(seeds_, [&](const Seed& each) {
        return !each.fault.empty() && each.url.id() == url.id() &&
               std::ranges::none_of(urls, std::bind_front(same, each.url));
      });
      if (known != seeds_.end()) known->request.reset();
    }
    if (known != seeds_.end()) {
      known->url = url;
      known->given = known->due = now;
    } else if (url.id() != engine_.id() && seeds_.size() < kMaxSeeds) {
      seeds_.push_back({.url = url, .given = now, .due = now});
      starting_ |= engine_.table().responsive() == 0;
    }
  }
  if (!seeds_.empty()) timer_.Start({});
}

void UrlSeeds::Hurry() {
  for (Seed& seed : seeds_) {
    if (!seed.url.ip()) seed.due = engine_.env().now();
  }
  if (!seeds_.empty()) timer_.Start({});
}

size_t UrlSeeds::CountPeers() const {
  return std::max(engine_.table().responsive(),
                  discv4_ != nullptr ? discv4_->table().responsive() : 0);
}

bool UrlSeeds::IsListed(const Seed& seed) const {
  const auto lists = [id = seed.url.id()](auto& table) {
    const auto* entry = table.Find(id);
    return entry != nullptr && entry->responsive;
  };
  return lists(engine_.table()) || (discv4_ != nullptr && lists(discv4_->table()));
}

std::vector<std::string> UrlSeeds::Warnings() const {
  std::vector<std::string> warnings;
  const size_t peers = CountPeers();
  for (const Seed& seed : seeds_) {
    const bool is_recent = engine_.env().now() - seed.given < kWarnAfterGiven;
    if (seed.fault.empty() || (peers > 0 && (peers >= kBucketSize || !is_recent))) continue;
    warnings.push_back(WarningOf(seed.url, seed.fault));
  }
  return warnings;
}

bool UrlSeeds::any_answers() const {
  return std::ranges::any_of(
      seeds_, [](const Seed& each) { return each.ever_asked && each.fault.empty(); });
}

void UrlSeeds::Review() {
  timer_.Start(kBetweenReviews);
  const Time now = engine_.env().now();
  size_t asking = std::ranges::count_if(seeds_, [](const Seed& each) { return !!each.request; });
  for (Seed& seed : seeds_) {
    const bool is_listed = IsListed(seed);
    if (std::exchange(seed.was_listed, is_listed) && !is_listed) seed.due = now;
    if (seed.request || now < seed.due || asking >= kMaxAskedAtOnce) continue;
    Ask(seed);
    ++asking;
  }
}

// An answer in the second protocol still counts after that in the first has ended the request.
void UrlSeeds::Ask(Seed& seed) {
  const auto first = std::make_shared<std::optional<Endpoint>>();
  std::vector<UrlRequest::Question> questions;
  questions.emplace_back(
      [this, &seed, first](const wire::Enode& node, const UrlRequest::Report& report) {
        FetchRecordAt(engine_.client(), seed.url.key, node.udp, kAttempts,
                      lifetime_.Guard([=, this, &seed](const absl::StatusOr<Contact>& contact) {
                        if (contact.ok() && Settle(seed, node.udp, *first))
                          engine_.JoinAt(*contact);
                        report(contact.status());
                      }));
      });
  if (discv4_ != nullptr) {
    questions.emplace_back(
        [this, &seed, first](const wire::Enode& node, const UrlRequest::Report& report) {
          discv4_->Ping(Neighbour(node), lifetime_.Guard([=, this, &seed](const auto& pong) {
            if (pong.ok() && Settle(seed, node.udp, *first) &&
                discv4_->table().Find(node.id()) == nullptr)
              discv4_->Join({node});
            report(pong.status());
          }));
        });
  }
  seed.request = std::make_unique<UrlRequest>(
      request_parts(), seed.url, std::move(questions),
      [this, &seed](const absl::Status& status) { OnEnd(seed, status); });
}

// Of a host's addresses, the `first` to answer a request is used, and the one before is dropped.
bool UrlSeeds::Settle(Seed& seed, const Endpoint& answered, std::optional<Endpoint>& first) {
  if (first) return first == answered;
  first = answered;
  const auto before = std::exchange(seed.joined, answered);
  if (before && before != answered) {
    engine_.keeper().RemoveBootnode({seed.url.id(), *before});
    if (discv4_ != nullptr) discv4_->RemoveSeed({seed.url.id(), *before});
  }
  return true;
}

void UrlSeeds::OnEnd(Seed& seed, const absl::Status& status) {
  const Environment& env = engine_.env();
  const size_t peers = CountPeers();
  const bool was_silent = !std::exchange(seed.fault, std::string(status.message())).empty();
  if (status.ok()) {
    seed.pauses.Reset();
    const bool relied_on = !seed.url.ip() && peers < kBucketSize;
    seed.due = env.now() + (relied_on ? kBetweenChecksOfName : kBetweenChecks);
    if (was_silent) env.Log(LogLevel::kInfo, "bootnode " + seed.url.Describe() + " answers now");
    if (starting_) start_timer_.StartBy(env.now() + engine_.config().request_timeout / 2);
  } else {
    const Duration longest = peers == 0            ? kLongestPauseAlone
                             : peers < kBucketSize ? kLongestPauseWithFew
                                                   : kLongestPause;
    seed.due = env.now() + seed.pauses.Next({kBetweenReviews, longest});
    const bool could_use_discv4 = !engine_.config().client_only && engine_.gate().is_open();
    if (discv4_ == nullptr && could_use_discv4 && seed.fault.ends_with("under that key"))
      seed.fault += ", and discv4 is off";
    if (!was_silent) env.Log(LogLevel::kWarning, WarningOf(seed.url, seed.fault));
  }
  seed.ever_asked = true;
  seed.request.reset();
  if (starting_ && std::ranges::all_of(seeds_, &Seed::ever_asked)) start_timer_.Start({});
}

void UrlSeeds::EndStart() {
  starting_ = false;
  if (on_started) on_started();
}

}  // namespace kadgate::dht
