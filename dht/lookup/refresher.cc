#include "dht/lookup/refresher.h"

#include "dht/engine.h"

namespace kadgate::dht {
namespace {

constexpr Duration kFirstPause = std::chrono::seconds(1);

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

Refresher::Refresher(Engine& engine)
    : engine_(engine), timer_(engine.env().scheduler, [this] { StartRound(); }) {}

void Refresher::Hurry() {
  pause_ = {};
  if (!lookup_) timer_.Start({});
}

void Refresher::StartRound() {
  if (engine_.table().size() < kBucketSize) {
    for (const Contact& seed : engine_.seeds()) {
      if (engine_.table().Find(seed.id()) == nullptr) engine_.keeper().Probe(seed);
    }
  }
  LookUp(0);
}

// The lookup of our own ID has covered the buckets that hold our 16 closest neighbours.
void Refresher::PlanBuckets() {
  const std::vector<Contact> neighbours = engine_.table().Closest(engine_.id(), kBucketSize);
  if (neighbours.size() < kBucketSize) return;
  const int nearest = LogDistance(engine_.id(), neighbours.back().id());
  for (int distance = nearest + 1; distance <= wire::kMaxDistance; ++distance) {
    planned_.push_back(distance);
  }
  turn_ = turn_ > nearest ? turn_ - 1 : wire::kMaxDistance;
  turn_due_ = pause_ == engine_.config().refresh_interval;
}

void Refresher::LookUp(int distance) {
  // Those who answer a lookup are all close to its target. Trying the others that it hears of
  // spreads a bucket over its whole range.
  LookupOptions options;
  options.on_heard = [this](const wire::UnverifiedRecord& record, const Endpoint& endpoint) {
    engine_.keeper().OnHearsay(record, endpoint);
  };
  const NodeId target = RandomIdAt(engine_.id(), distance, engine_.env().random);
  lookup_ = std::make_unique<Lookup>(engine_, target, std::move(options),
                                     [this, distance](const LookupResult&) {
                                       if (distance == 0) PlanBuckets();
                                       Continue();
                                     });
}

void Refresher::Continue() {
  const Duration interval = engine_.config().refresh_interval;
  while (!planned_.empty()) {
    const int distance = planned_.back();
    planned_.pop_back();
    if (engine_.table().bucket(distance).size() < kThinBucket) return LookUp(distance);
  }
  if (std::exchange(turn_due_, false)) return LookUp(turn_);
  lookup_.reset();

  const bool alone = engine_.table().size() == 0;
  if (alone && !alone_ && !engine_.seeds().empty()) {
    engine_.env().Log(LogLevel::kWarning,
                      "no bootnode or stored peer has answered and been admitted; still trying");
  }
  if (alone != std::exchange(alone_, alone)) pause_ = {};
  pause_ = std::min(std::max(3 * pause_, kFirstPause), alone ? kLongestPauseAlone : interval);
  timer_.Start(pause_ - Duration(engine_.env().random.Below(pause_.count() / 4 + 1)));
}

}  // namespace kadgate::dht
