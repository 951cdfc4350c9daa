// The forks of an execution chain, and the `eth` entry that follows from them (EIP-2124).

#ifndef KADGATE_ETHEREUM_EXECUTION_H_
#define KADGATE_ETHEREUM_EXECUTION_H_

#include "crypto/hash.h"
#include "wire/record.h"

namespace kadgate::ethereum {

using ForkHash = ByteArray<4>;

// As in geth, a `next` up to the time of mainnet's genesis is a block, and a greater one a time.
inline constexpr uint64_t kLastForkBlock = 1'438'269'973;

// What a network's genesis.json says, and the hash of the block that it describes.
struct ExecutionFacts {
  struct Fork {
    std::string name;  // In lower case.
    uint64_t at;       // A block's number, or Unix seconds.
  };

  crypto::Hash genesis_hash{};
  uint64_t genesis_time = 0;
  std::vector<Fork> block_forks;  // Of those that fall together, the last gives the name.
  std::vector<Fork> time_forks;
  std::optional<uint64_t> head_block;  // A block that the chain has reached, if the operator says.
};

// The keys whose value is an ExecutionForkId. op-reth has the second alone.
inline constexpr std::array kExecutionKeys = {"eth", "opel"};

struct ExecutionForkId {
  static std::optional<ExecutionForkId> Of(const Record& record, std::string_view key = "eth") {
    return In(record.encoded(), key);
  }
  static std::optional<ExecutionForkId> In(ByteView encoded_record, std::string_view key);
  static std::optional<ExecutionForkId> OfAnyKey(const Record& record);  // Of kExecutionKeys.
  Bytes Encode() const;                                                  // In RLP.

  ForkHash hash;
  uint64_t next;  // The next fork's block or time, or 0.
};

// A bootnode has no chain. It takes the clock for the time of the head, and without `head_block`
// every fork at a block as passed. Nodes on both sides of such a fork accept the resulting ID:
// those before it take us for a node that is ahead of them.
class ExecutionSchedule {
 public:
  // A time in which the hash stays the same.
  struct Phase {
    std::string name;  // Of the last fork in force.
    bool by_time;
    uint64_t at;
    ExecutionForkId id;
  };

  explicit ExecutionSchedule(ExecutionFacts facts);

  const ExecutionFacts& facts() const { return facts_; }
  const std::vector<Phase>& phases() const { return phases_; }

  // The one whose ID we publish.
  size_t PhaseAt(uint64_t unix_ms) const;

  // Whether the chain's head can be in `phase`, which is one of phases(). That holds for several
  // while only a block's number could tell them apart.
  bool MayBeCurrent(const Phase& phase, uint64_t unix_ms) const;

  const Phase* Find(const ForkHash& hash) const;

  // Whether a peer with this entry can be on our chain.
  bool Accepts(const ExecutionForkId& peer, uint64_t unix_ms) const;

  // Whether a later phase would have `hash` if the fork that begins `phase` were left out.
  bool HasHashWithout(size_t phase, const ForkHash& hash) const;

  // The block or time of one more fork, right after `after`, with which `phase` would have `hash`.
  // Some value below 2^32 fits any hash, so it means something only if it is a likely one.
  uint64_t SolveForFork(size_t after, size_t phase, const ForkHash& hash) const;

 private:
  size_t PhaseByClock(uint64_t unix_ms) const;

  ExecutionFacts facts_;
  std::vector<Phase> phases_;
};

}  // namespace kadgate::ethereum

#endif  // KADGATE_ETHEREUM_EXECUTION_H_
