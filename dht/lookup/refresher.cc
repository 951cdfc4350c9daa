#include "dht/lookup/refresher.h"

namespace kadgate::dht {
namespace {

constexpr Duration kFirstRefreshPause = std::chrono::seconds(1);

// A node with an empty table tries its seeds at least this often.
constexpr Duration kLongestPauseAlone = std::chrono::seconds(15);

// The nearest buckets never fill, for want of nodes, and callers top the others up.
constexpr size_t kThinBucket = kBucketSize / 2;

// Peers can come and go at will, so their returns cost one lookup in a refresh interval, after a
// few.
constexpr int kReturnsAtOnce = 3;

// A node that was not cut off knows nearly all of its neighbours.
constexpr size_t kNewNeighboursToHurry = 4;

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

void Refresher::LookThrough(const Contact& peer, bool is_bootnode) {
  const Duration interval = context_.config.refresh_interval;
  if (!context_.config.refresh) return;
  if (!is_bootnode &&
      (through_ || !returns_.Take(context_.env.now(), interval, (kReturnsAtOnce - 1) * interval))) {
    return;
  }
  const NodeId& own = context_.local.id();
  auto done = [this,
               before = context_.table.Closest(own, 2 * kBucketSize)](const LookupResult& found) {
    const auto is_new = [&](const Contact& each) {
      return std::ranges::count(before, each.id(), &Contact::id) == 0;
    };
    if (std::cmp_greater_equal(std::ranges::count_if(found.closest, is_new),
                               kNewNeighboursToHurry)) {
      Hurry();
    }
    through_.reset();
  };
  through_ =
      std::make_unique<Lookup>(context_, own, LookupOptions{.through = peer}, std::move(done));
}

void Refresher::StartRound() {
  if (context_.table.responsive() < kBucketSize) {
    for (const Contact& seed : context_.seeds.all()) {
      if (context_.table.Find(seed.id()) == nullptr) context_.keeper.Invite(seed);
    }
  }
  if (context_.table.size() == 0) {
    for (const auto& lost : context_.keeper.lost()) context_.keeper.Invite(lost.peer, 1);
  } else if (context_.table.responsive() == 0) {
    return Continue();  // The revalidator is waiting for our link to come back.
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

  const bool alone = context_.table.responsive() == 0;
  if (alone != std::exchange(alone_, alone)) {
    pauses_.Reset();
    LogChange();
  }
  const Duration pause =
      pauses_.Next({kFirstRefreshPause, alone ? kLongestPauseAlone : interval, 3});
  timer_.Start(pause - Duration(context_.env.random.Below(pause.count() / 4 + 1)));
}

const char* Refresher::warning() const {
  if (!alone_ || context_.table.responsive() > 0) return nullptr;
  if (context_.table.size() > 0)
    return "no peer answers, so this host's link may be down; keeping them all";
  if (context_.seeds.all().empty() && context_.keeper.lost().empty()) return nullptr;
  return "no bootnode or stored peer has answered and been admitted; still trying by discv5";
}

void Refresher::LogChange() {
  const bool warned = std::exchange(warned_, warning() != nullptr);
  if (warned_) context_.env.Log(LogLevel::kWarning, warning());
  if (warned && !alone_) context_.env.Log(LogLevel::kInfo, "peers are answering");
}

}  // namespace kadgate::dht
