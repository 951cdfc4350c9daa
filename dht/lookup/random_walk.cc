#include "dht/lookup/random_walk.h"

namespace kadgate::dht {
namespace {

constexpr size_t kMaxRemembered = 65536;  // About 9 MB.

// After lookups that find nobody new.
constexpr base::Backoff::Rule kPauses = {std::chrono::milliseconds(50), std::chrono::seconds(10)};

}  // namespace

RandomWalk::RandomWalk(LookupContext& context, std::function<void(const Contact&)> on_peer)
    : context_(context),
      on_peer_(std::move(on_peer)),
      reported_(kMaxRemembered),
      timer_(context.env.scheduler, [this] { Step(); }) {
  timer_.Start({});
}

// Independent targets would miss some part of the ID space for many steps, and the pauses grow
// meanwhile. So a target's first byte is the step's number in reverse, under a random mask: two
// steps visit both halves, four visit every quarter, and so on.
NodeId RandomWalk::NextTarget() {
  NodeId target{context_.env.random.Array<32>()};
  if (steps_ == 0) mask_ = target.bytes[0];
  target.bytes[0] = mask_;
  for (int bit = 0; bit < 8; ++bit) target.bytes[0] ^= (steps_ >> bit & 1) << (7 - bit);
  ++steps_;
  return target;
}

void RandomWalk::Step() {
  LookupOptions options;
  options.on_answered = [this](const Contact& peer) {
    const uint64_t* seq = reported_.Use(peer.id());
    if (seq != nullptr && *seq >= peer.record.seq()) return;
    reported_.Put(peer.id(), peer.record.seq());
    found_new_ = true;
    on_peer_(peer);
  };
  const NodeId target = NextTarget();
  lookup_ = std::make_unique<Lookup>(context_, target, std::move(options), [this](const auto&) {
    if (found_new_) pauses_.Reset();
    timer_.Start(std::exchange(found_new_, false) ? Duration() : pauses_.Next(kPauses));
  });
}

}  // namespace kadgate::dht
