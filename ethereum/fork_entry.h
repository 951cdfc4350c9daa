// What a record says of its fork and of the next one, in one form for both layers.

#ifndef KADGATE_ETHEREUM_FORK_ENTRY_H_
#define KADGATE_ETHEREUM_FORK_ENTRY_H_

#include "ethereum/chain.h"

namespace kadgate::ethereum {

struct ForkEntry {
  // Of an encoded record, whose signature is not checked here.
  static std::optional<ForkEntry> In(ByteView encoded, uint8_t layer);

  static ForkEntry From(const ConsensusForkId& id, std::optional<ForkDigest> next_digest);
  static ForkEntry From(const ExecutionForkId& id);

  // Whether both name the same next fork. Not every client has `nfd`, so only a wrong one differs.
  bool AnnouncesSameFork(const ForkEntry& other) const;

  // "eth2:DIGEST" or "eth:HASH".
  std::string NetworkText() const;

  // "epoch 411392", "block 1150000" or "2025-12-03 21:49:11 UTC". Empty if no fork is announced.
  std::string NextText() const;

  // The next fork's Unix time in milliseconds, if `next` is a time.
  std::optional<uint64_t> NextUnixMs() const;

  auto operator<=>(const ForkEntry&) const = default;

  uint8_t layer = 0;
  ByteArray<4> id{};       // The digest or the fork hash.
  uint64_t next = kNever;  // An epoch, a block or Unix seconds.

  // In the consensus layer alone.
  ForkVersion next_version{};
  std::optional<ForkDigest> next_digest;
};

}  // namespace kadgate::ethereum

#endif  // KADGATE_ETHEREUM_FORK_ENTRY_H_
