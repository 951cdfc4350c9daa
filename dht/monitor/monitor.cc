#include "dht/monitor/monitor.h"

namespace kadgate::dht {
namespace {

// A record that never answers is dialled in two crawls in a row, then in every second, fourth and
// eighth.
constexpr auto kCrawlsToSkip = std::to_array<uint8_t>({0, 1, 3, 7});

// Without a single node, as when the bootnode is not up yet, a crawl costs next to nothing.
constexpr Duration kPauseWithoutNodes = std::chrono::seconds(10);
constexpr Duration kPauseWithoutSeeds = std::chrono::milliseconds(200);

// A crawl that has waited only for a few crowded hosts at so many reviews in a row is ended. One
// host with thousands of IDs would otherwise hide every other newcomer for hours.
constexpr Duration kBetweenReviews = std::chrono::minutes(1);
constexpr int kMostIdleReviews = 5;
constexpr size_t kSlightBacklog = 16;

}  // namespace

Monitor::Monitor(Engine& engine, std::vector<Record> bootnodes, const CrawlOptions& pace,
                 Duration interval, MonitorEvents events)
    : engine_(engine),
      bootnodes_(std::move(bootnodes)),
      interval_(interval),
      events_(std::move(events)),
      pacing_(PacingPartsOf(engine), pace),
      uptime_({engine.env(), engine.config(), engine.record(), engine.addresses(),
               engine.sessions(), engine.client(), engine.liveness(), engine.gate()},
              pacing_, interval, events_),
      next_step_(engine.env().scheduler, [this] { crawler_ ? ReviewCrawl() : BeginCrawl(); }) {
  next_step_.Start({});
}

// A record that is known is shared, which saves its memory as well as its signature's check.
std::optional<Record> Monitor::Verify(const wire::UnverifiedRecord& record) {
  const UptimeTracker::Entry* entry = uptime_.Find(record.id());
  const auto unanswered = unanswered_.find(record.id());
  const Record* known = entry != nullptr                  ? &entry->contact.record
                        : unanswered != unanswered_.end() ? &unanswered->second.record
                                                          : nullptr;
  return known != nullptr && Equal(known->encoded(), record.encoded()) ? *known : record.Verify();
}

bool Monitor::ShouldSkip(const Record& record) {
  const auto found = unanswered_.find(record.id());
  return found != unanswered_.end() && found->second.crawls_to_skip > 0 &&
         found->second.record == record;
}

void Monitor::BeginCrawl() {
  crawler_ = std::make_unique<Crawler>(
      engine_, CrawlOptions(), [this] { next_step_.Start({}); }, static_cast<Delegate*>(this));
  uptime_.set_sharing(true);
  engine_.sessions().set_capacity(CrawledNodes::kMaxRecords);
  idle_reviews_ = 0;
  next_step_.Start(kBetweenReviews);
  // In the order of their IDs, since the order of a hash table differs from run to run.
  std::vector<const Contact*> live;
  for (const auto& [id, entry] : uptime_.entries()) {
    if (entry->live) live.push_back(&entry->contact);
  }
  std::ranges::sort(
      live, {}, [](const Contact* each) -> auto& { return each->id(); });
  for (const Contact* contact : live) crawler_->Add(*contact);
  for (const Record& seed : bootnodes_) unanswered_.erase(seed.id());
  for (const Contact& seed : engine_.seeds()) unanswered_.erase(seed.id());
  crawler_->AddSeeds(bootnodes_);
}

void Monitor::ReviewCrawl() {
  idle_reviews_ = crawler_->backlog() < kSlightBacklog ? idle_reviews_ + 1 : 0;
  if (crawler_->unfinished() == 0 || idle_reviews_ == kMostIdleReviews) return EndCrawl();
  next_step_.Start(kBetweenReviews);
}

void Monitor::EndCrawl() {
  const CrawledNodes& crawled = crawler_->crawled();
  MonitoredCrawl crawl{.found = crawled.nodes().size(),
                       .elapsed = engine_.env().now() - crawler_->started()};
  crawl.answered.reserve(crawled.count(NodeState::kAnswered));
  for (const CrawledNode& node : crawled.nodes()) {
    if (node.state == NodeState::kAnswered) crawl.answered.push_back(crawler_->ResultOf(node));
  }
  if (!crawl.answered.empty() && !uptime_.cut_off()) RememberUnanswered(crawled);
  crawler_.reset();
  uptime_.set_sharing(false);
  engine_.sessions().set_capacity(uptime_.live() + engine_.config().max_sessions);
  if (crawl.found == 0) return next_step_.Start(kPauseWithoutSeeds);  // A DNS list is being read.
  next_step_.Start(uptime_.live() > 0 ? interval_ : std::min(interval_, kPauseWithoutNodes));
  if (events_.on_crawl) events_.on_crawl(std::move(crawl));
}

// Those that no table lists any more are forgotten.
void Monitor::RememberUnanswered(const CrawledNodes& crawled) {
  absl::erase_if(unanswered_, [&](const auto& entry) {
    const CrawledNode* node = crawled.Find(entry.first);
    return node == nullptr || node->state != NodeState::kSilent ||
           node->record != entry.second.record;
  });
  for (const CrawledNode& node : crawled.nodes()) {
    if (node.state != NodeState::kSilent || uptime_.Find(node.record.id()) != nullptr) continue;
    Unanswered& unanswered =
        unanswered_.try_emplace(node.record.id(), Unanswered{node.record}).first->second;
    if (unanswered.crawls_to_skip > 0) {
      --unanswered.crawls_to_skip;
    } else {
      unanswered.crawls_to_skip = kCrawlsToSkip[unanswered.silences];
      if (unanswered.silences + 1U < kCrawlsToSkip.size()) ++unanswered.silences;
    }
  }
}

}  // namespace kadgate::dht
