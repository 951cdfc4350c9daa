#include "dht/monitor/monitor.h"

namespace kadgate::dht {
namespace {

// A mute record is dialled in two crawls in a row, then in every second, fourth and eighth.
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
      pacing_(engine, pace),
      roll_(engine, pacing_, interval, events_),
      next_step_(engine.env().scheduler, [this] { crawler_ ? ReviewCrawl() : BeginCrawl(); }) {
  next_step_.Start({});
}

// A record that is known is shared, which saves its memory as well as its signature's check.
std::optional<Record> Monitor::Verify(const wire::UnverifiedRecord& record) {
  const Roll::Entry* entry = roll_.Find(record.id());
  const auto mute = mute_.find(record.id());
  const Record* known = entry != nullptr      ? &entry->contact.record
                        : mute != mute_.end() ? &mute->second.record
                                              : nullptr;
  return known != nullptr && Equal(known->encoded(), record.encoded()) ? *known : record.Verify();
}

bool Monitor::Spares(const Record& record) {
  const auto found = mute_.find(record.id());
  return found != mute_.end() && found->second.crawls_to_skip > 0 && found->second.record == record;
}

void Monitor::BeginCrawl() {
  crawler_ = std::make_unique<Crawler>(
      engine_, CrawlOptions(), [this] { next_step_.Start({}); }, static_cast<Patron*>(this));
  roll_.set_sharing(true);
  engine_.sessions().set_capacity(Census::kMaxRecords);
  idle_reviews_ = 0;
  next_step_.Start(kBetweenReviews);
  // In the order of their IDs, since the order of a hash table differs from run to run.
  std::vector<const Contact*> live;
  for (const auto& [id, entry] : roll_.entries()) {
    if (entry->live) live.push_back(&entry->contact);
  }
  std::ranges::sort(
      live, {}, [](const Contact* each) -> auto& { return each->id(); });
  for (const Contact* contact : live) crawler_->Add(*contact);
  std::vector<Record> seeds = bootnodes_;
  for (const Contact& seed : engine_.seeds()) seeds.push_back(seed.record);
  for (const Record& seed : seeds) {
    mute_.erase(seed.id());
    crawler_->Add(seed);
  }
}

void Monitor::ReviewCrawl() {
  idle_reviews_ = crawler_->backlog() < kSlightBacklog ? idle_reviews_ + 1 : 0;
  if (crawler_->unfinished() == 0 || idle_reviews_ == kMostIdleReviews) return EndCrawl();
  next_step_.Start(kBetweenReviews);
}

void Monitor::EndCrawl() {
  const Census& census = crawler_->census();
  MonitoredCrawl crawl{.found = census.nodes().size(),
                       .elapsed = engine_.env().now() - crawler_->started()};
  crawl.answered.reserve(census.count(NodeState::kAnswered));
  for (const CrawledNode& node : census.nodes()) {
    if (node.state == NodeState::kAnswered) crawl.answered.push_back(crawler_->ResultOf(node));
  }
  if (!crawl.answered.empty() && !roll_.cut_off()) RememberMute(census);
  crawler_.reset();
  roll_.set_sharing(false);
  engine_.sessions().set_capacity(roll_.live() + engine_.config().max_sessions);
  if (crawl.found == 0) return next_step_.Start(kPauseWithoutSeeds);  // A DNS list is being read.
  next_step_.Start(roll_.live() > 0 ? interval_ : std::min(interval_, kPauseWithoutNodes));
  if (events_.on_crawl) events_.on_crawl(std::move(crawl));
}

// Those that no table lists any more are forgotten.
void Monitor::RememberMute(const Census& census) {
  absl::erase_if(mute_, [&](const auto& entry) {
    const CrawledNode* node = census.Find(entry.first);
    return node == nullptr || node->state != NodeState::kSilent ||
           node->record != entry.second.record;
  });
  for (const CrawledNode& node : census.nodes()) {
    if (node.state != NodeState::kSilent || roll_.Find(node.record.id()) != nullptr) continue;
    Mute& mute = mute_.try_emplace(node.record.id(), Mute{node.record}).first->second;
    if (mute.crawls_to_skip > 0) {
      --mute.crawls_to_skip;
    } else {
      mute.crawls_to_skip = kCrawlsToSkip[mute.silences];
      if (mute.silences + 1U < kCrawlsToSkip.size()) ++mute.silences;
    }
  }
}

}  // namespace kadgate::dht
