// One network, in either layer or both: what its nodes publish, and who belongs to it.

#ifndef KADGATE_ETHEREUM_CHAIN_H_
#define KADGATE_ETHEREUM_CHAIN_H_

#include "ethereum/consensus.h"
#include "ethereum/execution.h"

namespace kadgate::ethereum {

// Sets of layers are made of these bits.
inline constexpr uint8_t kConsensus = 1;
inline constexpr uint8_t kExecution = 2;

// The keys that say which chain a node of that one layer is on.
std::vector<std::string> KeysOf(uint8_t layer);

// The layers that a record has such a key for, whatever its chain.
uint8_t LayersOf(const Record& record);

struct Chain {
  // The entries for a record, with their values in RLP.
  wire::RecordEntries EntriesAt(uint64_t unix_ms) const;

  // When those next change, in Unix milliseconds, or kNever.
  uint64_t NextChange(uint64_t unix_ms) const;

  // Nothing for a node of another chain. Otherwise the layers in which it is at the current fork,
  // which are none if it is behind or ahead. Both sides of a fork by block may be current.
  std::optional<uint8_t> Place(const Record& record, uint64_t unix_ms) const;

  std::string name;
  std::optional<ConsensusSchedule> consensus;
  std::optional<ExecutionSchedule> execution;
};

}  // namespace kadgate::ethereum

#endif  // KADGATE_ETHEREUM_CHAIN_H_
