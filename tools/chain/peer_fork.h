// The fork and the client that a peer's record names, set against the chain of --network.

#ifndef KADGATE_TOOLS_CHAIN_PEER_FORK_H_
#define KADGATE_TOOLS_CHAIN_PEER_FORK_H_

#include "ethereum/fork_entry.h"

namespace kadgate::tools {

// In the order in which the page lists them.
enum class ForkState : uint8_t {
  kCurrent,
  kBehind,
  kAhead,
  kIncompatible,  // At one of our forks, but with a next fork that EIP-2124 rejects.
  kOtherChain,
  kOtherLayer,  // Of a layer that we do not serve.
  kUnknown,     // We serve no chain.
  kNone,        // The record names no fork.
};

// "consensus" or "execution".
const char* LayerName(uint8_t layer);

struct PeerFork {
  // The name of that state in JSON, which may not change.
  const char* state_name() const;
  const char* layer_name() const { return LayerName(layer); }

  auto operator<=>(const PeerFork&) const = default;

  ForkState state = ForkState::kNone;
  uint8_t layer = 0;
  ByteArray<4> id{};  // The digest or the fork hash.
};

struct ForkName {
  std::string network;  // Both are empty for a fork that we do not know.
  std::string fork;
};

class ForkReader {
 public:
  // `chain` may be null.
  ForkReader(std::shared_ptr<const ethereum::Chain> chain, uint64_t unix_ms)
      : chain_(std::move(chain)), unix_ms_(unix_ms) {}

  // Of a record with both layers, the one whose state comes first. It allocates nothing, since it
  // runs for the whole pool.
  PeerFork Read(const Record& record) const;

  // By the digest or hash alone, whatever the entry announces. So it is never kIncompatible.
  ForkState PositionOf(const ethereum::ForkEntry& entry) const;

  // The entry that an encoded record is counted by. Of both layers it is the consensus one, unless
  // only the other is on our chain.
  std::optional<ethereum::ForkEntry> EntryOf(ByteView encoded) const;

  // By our chain, or else by a public one.
  ForkName NameOf(const PeerFork& fork) const;

 private:
  PeerFork ReadConsensus(const Record& record) const;
  PeerFork ReadExecution(const Record& record, const char* key) const;

  std::shared_ptr<const ethereum::Chain> chain_;
  uint64_t unix_ms_;
};

// The name in the entry `client` (EIP-7636): printable, short and in lower case. Empty if none.
std::string ClientOf(const Record& record);

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_CHAIN_PEER_FORK_H_
