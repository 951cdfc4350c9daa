#include "ethereum/fork_entry.h"

#include "absl/strings/str_cat.h"
#include "absl/time/time.h"
#include "wire/rlp.h"

namespace kadgate::ethereum {
namespace {

// One of the wrong length is read as zeros, which is the digest of no fork.
std::optional<ForkDigest> NextDigestOf(ByteView encoded) {
  const ByteView value = wire::FindEntry(encoded, "nfd");
  if (value.empty()) return std::nullopt;
  const ByteView digest = wire::RlpReader(value).String();
  return digest.size() == sizeof(ForkDigest) ? ToArray<4>(digest) : ForkDigest{};
}

}  // namespace

std::optional<ForkEntry> ForkEntry::In(ByteView encoded, uint8_t layer) {
  if (layer == kConsensus) {
    const auto id = ConsensusForkId::In(encoded);
    return id ? std::optional(From(*id, NextDigestOf(encoded))) : std::nullopt;
  }
  for (const char* key : kExecutionKeys) {
    if (const auto id = ExecutionForkId::In(encoded, key)) return From(*id);
  }
  return std::nullopt;
}

ForkEntry ForkEntry::From(const ConsensusForkId& id, std::optional<ForkDigest> next_digest) {
  return {kConsensus, id.digest, id.next_epoch, id.next_version, next_digest};
}

ForkEntry ForkEntry::From(const ExecutionForkId& id) {
  return {kExecution, id.hash, id.next == 0 ? kNever : id.next};
}

bool ForkEntry::AnnouncesSameFork(const ForkEntry& other) const {
  return next == other.next && next_version == other.next_version &&
         (!next_digest || !other.next_digest || next_digest == other.next_digest);
}

std::string ForkEntry::NetworkText() const {
  return (layer == kConsensus ? "eth2:" : "eth:") + ToHex(id);
}

std::string ForkEntry::NextText() const {
  if (next == kNever) return "";
  if (!NextUnixMs()) return absl::StrCat(layer == kConsensus ? "epoch " : "block ", next);
  return absl::FormatTime("%Y-%m-%d %H:%M:%S UTC",
                          absl::FromUnixSeconds(static_cast<int64_t>(next)), absl::UTCTimeZone());
}

std::optional<uint64_t> ForkEntry::NextUnixMs() const {
  if (layer == kConsensus || next <= kLastForkBlock || next > UINT32_MAX) return std::nullopt;
  return next * 1000;
}

}  // namespace kadgate::ethereum
