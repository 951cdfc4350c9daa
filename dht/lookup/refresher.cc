#include "dht/lookup/refresher.h"

namespace kadgate::dht {
namespace {

constexpr Duration kFirstRefreshPause = std::chrono::seconds(1);

// A node with an empty table tries its seeds at least this often.
constexpr Duration kLongestPauseAlone = std::chrono::seconds(15);

// The nearest buckets never fill, for want of nodes, and callers top the others up.
constexpr size_t kThinBucket = kBucketSize / 2;

}  // namespace

NodeId RandomIdAt(const NodeId& center, int distance, crypto::Random& random) {
  NodeId id = center;
  const auto noise = random.Array<32>();
  for (int bit = 0; bit < distance; ++bit) {
    const int byte = 31 - bit / 8;
    id.bytes[byte] ^= (bit == distance - 1 ? 0xff : noise[byte]) & (1 << (bit % 8));
  }
  return id;
}

Refresher::Refresher(const Environment& env, const Config& config, Table& table,
                     TableKeeper& keeper, const Seeds& seeds, StartLookup start_lookup)
    : env_(env),
      config_(config),
      table_(table),
      keeper_(keeper),
      seeds_(seeds),
      start_lookup_(std::move(start_lookup)),
      timer_(env.scheduler, [this] { StartRound(); }) {}

void Refresher::Hurry() {
  pauses_.Reset();
  if (!lookup_ && config_.refresh) timer_.Start({});
}

void Refresher::StartRound() {
  if (table_.size() < kBucketSize) {
    for (const Contact& seed : seeds_.all()) {
      if (table_.Find(seed.id()) == nullptr) keeper_.Probe(seed);
    }
  }
  LookUp(0);
}

// The lookup of our own ID has covered the buckets that hold our 16 closest neighbours.
void Refresher::PlanBuckets() {
  const std::vector<Contact> neighbours = table_.Closest(table_.local_id(), kBucketSize);
  if (neighbours.size() < kBucketSize) return;
  const int nearest = LogDistance(table_.local_id(), neighbours.back().id());
  for (int distance = nearest + 1; distance <= wire::kMaxDistance; ++distance) {
    planned_.push_back(distance);
  }
  turn_ = turn_ > nearest ? turn_ - 1 : wire::kMaxDistance;
  turn_due_ = pauses_.last() == config_.refresh_interval;
}

void Refresher::LookUp(int distance) {
  // Those who answer a lookup are all close to its target. Trying the others that it hears of
  // spreads a bucket over its whole range.
  LookupOptions options;
  options.on_heard = [this](const wire::UnverifiedRecord& record, const Endpoint& endpoint) {
    keeper_.OnHearsay(record, endpoint);
  };
  const NodeId target = RandomIdAt(table_.local_id(), distance, env_.random);
  lookup_ = start_lookup_(target, std::move(options), [this, distance](const LookupResult&) {
    if (distance == 0) PlanBuckets();
    Continue();
  });
}

void Refresher::Continue() {
  const Duration interval = config_.refresh_interval;
  while (!planned_.empty()) {
    const int distance = planned_.back();
    planned_.pop_back();
    if (table_.bucket(distance).size() < kThinBucket) return LookUp(distance);
  }
  if (std::exchange(turn_due_, false)) return LookUp(turn_);
  lookup_.reset();

  const bool alone = table_.size() == 0;
  if (alone && !alone_ && !seeds_.all().empty()) {
    env_.Log(LogLevel::kWarning,
             "no bootnode or stored peer has answered and been admitted; still trying");
  }
  if (alone != std::exchange(alone_, alone)) pauses_.Reset();
  const Duration pause =
      pauses_.Next({kFirstRefreshPause, alone ? kLongestPauseAlone : interval, 3});
  timer_.Start(pause - Duration(env_.random.Below(pause.count() / 4 + 1)));
}

}  // namespace kadgate::dht
