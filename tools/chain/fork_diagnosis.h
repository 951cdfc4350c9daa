// Compares one peer's fork entry with our schedule, and works out why they differ.

#ifndef KADGATE_TOOLS_CHAIN_FORK_DIAGNOSIS_H_
#define KADGATE_TOOLS_CHAIN_FORK_DIAGNOSIS_H_

#include "ethereum/fork_entry.h"

namespace kadgate::tools {

struct ForkDiagnosis {
  enum class Kind : uint8_t {
    kNothing,       // The entry is absent, or was written before the chain began.
    kAgrees,        // It is at our fork, and announces no other next one.
    kSyncing,       // It is at an earlier fork, with our schedule.
    kBehind,        // It has not followed a fork of ours. Any old record looks like this.
    kDisagrees,     // It is of our chain, with another schedule or clock.
    kUnrelated,     // It has nothing in common with ours.
    kOtherNetwork,  // It is of a public network that we do not claim to serve.
  };

  Kind kind = Kind::kNothing;

  // From kBehind on: a sentence about "them", the same for all peers that differ in the same way.
  std::string cause;
};

// `chain` has that layer.
ForkDiagnosis DiagnoseEntry(const ethereum::Chain& chain, const ethereum::ForkEntry& entry,
                            uint64_t unix_ms);
ForkDiagnosis DiagnoseConsensus(const ethereum::Chain& chain, const Record& peer, uint64_t unix_ms);
ForkDiagnosis DiagnoseExecution(const ethereum::Chain& chain, const Record& peer, uint64_t unix_ms);

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_CHAIN_FORK_DIAGNOSIS_H_
