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

Refresher::Refresher(LookupContext& context)
    : context_(context), timer_(context.env.scheduler, [this] { StartRound(); }) {}

void Refresher::Hurry() {
  pauses_.Reset();
  if (!lookup_ && context_.config.refresh) timer_.Start({});
}

void Refresher::StartRound() {
  if (context_.table.size() < kBucketSize) {
    for (const Contact& seed : context_.seeds.all()) {
      if (context_.table.Find(seed.id()) == nullptr) context_.keeper.Probe(seed);
    }
  }
  LookUp(0);
}

// The lookup of our own ID has covered the buckets that hold our 16 closest neighbours.
void Refresher::PlanBuckets() {
  const std::vector<Contact> neighbours =
      context_.table.Closest(context_.table.local_id(), kBucketSize);
  if (neighbours.size() < kBucketSize) return;
  const int nearest = LogDistance(context_.table.local_id(), neighbours.back().id());
  for (int distance = nearest + 1; distance <= wire::kMaxDistance; ++distance) {
    planned_.push_back(distance);
  }
  turn_ = turn_ > nearest ? turn_ - 1 : wire::kMaxDistance;
  turn_due_ = pauses_.last() == context_.config.refresh_interval;
}

void Refresher::LookUp(int distance) {
  // Those who answer a lookup are all close to its target. Trying the others that it hears of
  // spreads a bucket over its whole range.
  LookupOptions options;
  options.on_heard = [this](const wire::UnverifiedRecord& record, const Endpoint& endpoint) {
    context_.keeper.OnHearsay(record, endpoint);
  };
  const NodeId target = RandomIdAt(context_.table.local_id(), distance, context_.env.random);
  lookup_ = std::make_unique<Lookup>(context_, target, std::move(options),
                                     [this, distance](const LookupResult&) {
                                       if (distance == 0) PlanBuckets();
                                       Continue();
                                     });
}

void Refresher::Continue() {
  const Duration interval = context_.config.refresh_interval;
  while (!planned_.empty()) {
    const int distance = planned_.back();
    planned_.pop_back();
    if (context_.table.bucket(distance).size() < kThinBucket) return LookUp(distance);
  }
  if (std::exchange(turn_due_, false)) return LookUp(turn_);
  lookup_.reset();

  const bool alone = context_.table.size() == 0;
  if (alone && !alone_ && !context_.seeds.all().empty()) {
    context_.env.Log(LogLevel::kWarning,
                     "no bootnode or stored peer has answered and been admitted; still trying");
  }
  if (alone != std::exchange(alone_, alone)) pauses_.Reset();
  const Duration pause =
      pauses_.Next({kFirstRefreshPause, alone ? kLongestPauseAlone : interval, 3});
  timer_.Start(pause - Duration(context_.env.random.Below(pause.count() / 4 + 1)));
}

}  // namespace kadgate::dht
