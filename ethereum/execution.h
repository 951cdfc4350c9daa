// The forks of an execution chain, and the `eth` entry that follows from them (EIP-2124).

#ifndef KADGATE_ETHEREUM_EXECUTION_H_
#define KADGATE_ETHEREUM_EXECUTION_H_

#include "crypto/hash.h"
#include "wire/record.h"

namespace kadgate::ethereum {

using ForkHash = ByteArray<4>;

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
};

// The value of `eth`, and of `opel`.
struct ExecutionForkId {
  static std::optional<ExecutionForkId> Of(const Record& record, std::string_view key = "eth");
  Bytes Encode() const;  // In RLP.

  ForkHash hash;
  uint64_t next;  // The next fork's block or time, or 0.
};

// A bootnode has no chain. It takes every fork at a block as passed, and the clock for the time of
// the head.
class ExecutionSchedule {
 public:
  // A time in which the hash stays the same.
  struct Phase {
    std::string name;
    bool by_time;
    uint64_t at;
    ExecutionForkId id;
  };

  explicit ExecutionSchedule(ExecutionFacts facts);

  const ExecutionFacts& facts() const { return facts_; }
  const std::vector<Phase>& phases() const { return phases_; }

  size_t PhaseAt(uint64_t unix_ms) const;
  const Phase* Find(const ForkHash& hash) const;

  // Whether a peer with this entry can be on our chain.
  bool Accepts(const ExecutionForkId& peer, uint64_t unix_ms) const;

 private:
  ExecutionFacts facts_;
  std::vector<Phase> phases_;
};

}  // namespace kadgate::ethereum

#endif  // KADGATE_ETHEREUM_EXECUTION_H_
