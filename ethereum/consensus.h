// The forks of a beacon chain, and the `eth2` and `nfd` entries that follow from them.

#ifndef KADGATE_ETHEREUM_CONSENSUS_H_
#define KADGATE_ETHEREUM_CONSENSUS_H_

#include "crypto/hash.h"
#include "wire/record.h"

namespace kadgate::ethereum {

using ForkVersion = ByteArray<4>;
using ForkDigest = ByteArray<4>;

// The epoch of a fork that is not scheduled.
inline constexpr uint64_t kNever = UINT64_MAX;

// What a network's config.yaml and genesis state say.
struct ConsensusFacts {
  struct Fork {
    std::string name;  // In lower case. The first is "phase0".
    ForkVersion version;
    uint64_t epoch;
  };

  struct BlobLimit {
    uint64_t epoch;
    uint64_t max_blobs;
  };

  uint64_t genesis_time = 0;  // In Unix seconds.
  crypto::Hash validators_root{};
  uint64_t epoch_ms = 0;
  std::map<uint64_t, uint64_t> later_epoch_ms;  // By the epoch from which each holds (EIP-8198).
  std::vector<Fork> forks;                      // In any order, as are the next.
  std::vector<BlobLimit> blob_schedule;
  uint64_t max_blobs_electra = 9;  // What clients assume where config.yaml is silent.
};

// The value of `eth2`.
struct ConsensusForkId {
  static std::optional<ConsensusForkId> Of(const Record& record) { return In(record.encoded()); }
  static std::optional<ConsensusForkId> In(ByteView encoded_record);
  Bytes Encode() const;

  ForkDigest digest;
  ForkVersion next_version;
  uint64_t next_epoch;
};

class ConsensusSchedule {
 public:
  // A time in which the digest stays the same.
  struct Phase {
    std::string
        name;  // Of the last fork at its epoch, or "bpoN" where only the blob limit changes.
    uint64_t epoch;
    uint64_t start_ms;  // In Unix time. It saturates at kNever.
    ForkVersion version;
    ForkDigest digest;
  };

  // The error names the fact that is missing.
  static absl::StatusOr<ConsensusSchedule> From(ConsensusFacts facts);

  const ConsensusFacts& facts() const { return facts_; }
  const std::vector<Phase>& phases() const { return phases_; }

  // Before genesis, the first.
  size_t PhaseAt(uint64_t unix_ms) const;
  const Phase* Find(const ForkDigest& digest) const;

  // In Unix milliseconds. It saturates at kNever.
  uint64_t StartOfEpoch(uint64_t epoch) const;

  ConsensusForkId ForkIdIn(size_t phase) const;

  // The value of `nfd`. Records have none until Fulu is scheduled.
  std::optional<ForkDigest> NextDigestIn(size_t phase) const;

 private:
  ConsensusSchedule() = default;

  ConsensusFacts facts_;
  std::vector<Phase> phases_;
  bool fulu_scheduled_ = false;
};

}  // namespace kadgate::ethereum

#endif  // KADGATE_ETHEREUM_CONSENSUS_H_
