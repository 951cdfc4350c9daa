#include "dht/discv4/clock_check.h"

#include "absl/strings/str_cat.h"
#include "dht/discv4/transport.h"

namespace kadgate::dht::discv4 {
namespace {

// Longer than the pauses between the pings of a node that has no peers.
constexpr Duration kReadingCountsFor = std::chrono::minutes(5);

constexpr size_t kLeastWitnesses = 3;

IpAddress WitnessOf(const IpAddress& peer) {
  return ScopeOf(peer) == Scope::kPublic ? SubnetOf(peer).base() : peer;
}

}  // namespace

ClockCheck::Offset ClockCheck::OffsetOf(uint64_t expiration) const {
  const auto sent = static_cast<int64_t>(std::min<uint64_t>(expiration, UINT32_MAX));
  return Offset(static_cast<int64_t>(clock_.unix_ms() / 1000) - sent) + kPacketLife;
}

bool ClockCheck::IsSlow(Offset offset) { return offset < -kPacketLife; }

// Besu and ethereumjs give their packets 60 seconds, and other clients 20 or 30.
bool ClockCheck::IsAmbiguous(Offset offset) {
  return std::chrono::abs(offset + Offset(60) - kPacketLife) <= Offset(2);
}

void ClockCheck::Note(const IpAddress& peer, Offset offset) {
  readings_.Put(WitnessOf(peer), {peer, offset, clock_.now()});
  if (offset != Offset()) return;
  stranger_.reset();
  ambiguous_.Clear();
}

void ClockCheck::NoteStranger(const IpAddress& peer, Offset offset) {
  if (IsAmbiguous(offset) && ambiguous_.Peek(peer) == nullptr)
    return void(ambiguous_.Put(peer, true));
  stranger_ = {peer, offset, clock_.now()};
}

ClockCheck::Offset ClockCheck::OffsetAt(const IpAddress& peer, Time since) {
  const Reading* reading = readings_.Peek(WitnessOf(peer));
  return reading != nullptr && reading->peer == peer && reading->at >= since ? reading->offset
                                                                             : Offset();
}

std::string ClockCheck::Warning(bool has_peers) {
  const auto is_recent = [&](const Reading& each) {
    return clock_.now() - each.at < kReadingCountsFor;
  };
  std::vector<Reading> differing;
  size_t agreeing = 0;
  for (const auto& [witness, reading] : readings_) {
    if (!is_recent(reading)) continue;
    reading.offset == Offset() ? void(++agreeing) : differing.push_back(reading);
  }
  if (has_peers && (differing.size() < kLeastWitnesses || differing.size() <= agreeing)) return "";
  if (differing.empty()) {
    if (!stranger_ || !is_recent(*stranger_)) return "";
    return absl::StrCat("discv4 has no peers, and by a packet from ", stranger_->peer.ToString(),
                        ", this host's clock is ", Describe(stranger_->offset),
                        " that caller's; one of the two is wrong, or the packet was forged");
  }
  std::ranges::stable_sort(differing, {}, &Reading::offset);
  const Reading& median = differing[differing.size() / 2];
  return absl::StrCat(
      "this host's clock is ", Describe(median.offset), " that of ", median.peer.ToString(),
      differing.size() > 1 ? absl::StrCat(", one of ", differing.size(), " peers that differ") : "",
      ", and discv4's packets expire after 20 s; check the clock, as with `timedatectl`");
}

std::string ClockCheck::Describe(Offset offset) {
  return absl::StrCat("about ", std::abs(offset.count()), " s ",
                      offset > Offset() ? "ahead of" : "behind");
}

}  // namespace kadgate::dht::discv4
