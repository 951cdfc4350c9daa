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

Denial::Cause CauseOf(std::string_view reason) {
  using enum Denial::Cause;
  if (!IsTransient(reason)) return kNotMember;
  if (reason == "no_answer") return kSilent;
  if (reason == "overloaded") return kOverloaded;
  return reason == "unreachable" || reason == "closed" ? kUnreachable : kUnfinished;
}

}  // namespace

void BackOffs::Strike(const Contact& peer, std::string_view reason) {
  Entry* known = entries_.Use(PeerAtIp::Of(peer));
  Entry& entry = known != nullptr ? *known : entries_.Put(PeerAtIp::Of(peer), {});
  entry.cause = CauseOf(reason);
  entry.record_seq = peer.record.seq();
  Duration pause = kPauseAfterSilence;
  if (entry.cause != Denial::Cause::kSilent && entry.cause != Denial::Cause::kOverloaded) {
    pause = (entry.cause == Denial::Cause::kNotMember ? kOnTheMerits : kWithoutVerdict)
                .After(entry.strikes);
    entry.strikes = std::min(entry.strikes + 1, kMaxStrikes);
  }
  entry.until = clock_.now() + pause;
}

Denial BackOffs::WhyDenied(const Contact& peer) {
  const Entry* entry = InForce(peer);
  if (entry != nullptr) return {entry->cause, entry->until};
  return {Denial::Cause::kOverloaded, clock_.now() + kPauseAfterSilence};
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
