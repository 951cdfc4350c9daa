#include "dht/session/peer_pacer.h"

#include "wire/scope.h"
#include "wire/topic_keys.h"

namespace kadgate::dht {
namespace {

constexpr Duration kWindow = PeerPacer::kBurst * PeerPacer::kSpacing;

// Only kadgate has this key, and it does not limit loopback. Were a devnet paced, a benchmark of it
// would time the pacing.
bool IsOursOnThisHost(const Recipient& peer) {
  if (wire::ScopeOf(peer.endpoint().ip) != wire::Scope::kLoopback) return false;
  const auto record = peer.record();
  return record && wire::HasTopicKey(record->encoded(), wire::kTicketRadiusKey);
}

}  // namespace

std::optional<Time> PeerPacer::Spend(const Recipient& peer) {
  if (IsOursOnThisHost(peer)) return std::nullopt;
  const Time now = env_.now();
  if (now >= next_sweep_) {
    next_sweep_ = now + 2 * kWindow;
    absl::erase_if(buckets_, [now](const auto& entry) { return entry.second.HasRoom(now, {}); });
  }
  base::TokenBucket& bucket = buckets_[peer.endpoint()];
  if (env_.shared_pace != nullptr) {
    // A time further ahead was written before the host restarted.
    const Time shared = env_.shared_pace->Load(peer.endpoint());
    if (shared <= now + 2 * kWindow) bucket.Spend(shared, {});
  }
  if (!bucket.Take(now, kSpacing, kWindow - kSpacing))
    return bucket.NextOpening(kWindow - kSpacing);
  if (env_.shared_pace != nullptr) env_.shared_pace->Store(peer.endpoint(), bucket.spent_until());
  return std::nullopt;
}

}  // namespace kadgate::dht
