#include "dht/admission/back_offs.h"

#include "base/backoff.h"
#include "dht/admission/attempt.h"

namespace kadgate::dht {
namespace {

constexpr base::Backoff::Rule kOnTheMerits = {std::chrono::seconds(2), std::chrono::minutes(5)};
constexpr base::Backoff::Rule kWithoutVerdict = {std::chrono::seconds(2), std::chrono::seconds(16)};
constexpr int kMaxStrikes = 8;

// A silent peer costs us no more than a PING does, and may be a bootnode that is about to start.
constexpr Duration kPauseAfterSilence = std::chrono::seconds(1);

}  // namespace

void BackOffs::Strike(const Contact& peer, std::string_view reason) {
  Entry* known = entries_.Use(PeerAtIp::Of(peer));
  Entry& entry = known != nullptr ? *known : entries_.Put(PeerAtIp::Of(peer), {});
  entry.on_the_merits = !IsTransient(reason);
  entry.record_seq = peer.record.seq();
  Duration pause = kPauseAfterSilence;
  if (reason != "no_answer" && reason != "overloaded") {
    pause = (entry.on_the_merits ? kOnTheMerits : kWithoutVerdict).After(entry.strikes);
    entry.strikes = std::min(entry.strikes + 1, kMaxStrikes);
  }
  entry.until = clock_.now() + pause;
}

bool BackOffs::Refuses(const Contact& peer) {
  const Entry* entry = InForce(peer);
  return entry != nullptr && entry->on_the_merits;
}

bool BackOffs::ClearIfRestarted(const PeerAtIp& peer, uint64_t edition) {
  const Entry* known = entries_.Peek(peer);
  if (edition == 0 || (known != nullptr && known->edition == edition)) return false;
  const bool refused = known != nullptr && known->until != Time();
  entries_.Put(peer, {.edition = edition});
  return refused;
}

const BackOffs::Entry* BackOffs::InForce(const Contact& peer) {
  const Entry* entry = entries_.Peek(PeerAtIp::Of(peer));
  const bool holds =
      entry != nullptr && clock_.now() < entry->until && peer.record.seq() <= entry->record_seq;
  return holds ? entry : nullptr;
}

}  // namespace kadgate::dht
