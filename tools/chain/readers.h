// The two files that describe a network. Each reader takes decoded text.

#ifndef KADGATE_TOOLS_CHAIN_READERS_H_
#define KADGATE_TOOLS_CHAIN_READERS_H_

#include <iosfwd>

#include "ethereum/chain.h"

namespace kadgate::tools {

struct ConfigYaml {
  std::string name;
  ethereum::ConsensusFacts facts;           // Without the genesis time and the validators root.
  std::optional<uint64_t> planned_genesis;  // MIN_GENESIS_TIME + GENESIS_DELAY.
};

struct GenesisJson {
  std::optional<uint64_t> chain_id;
  ethereum::ExecutionFacts facts;  // Without the genesis hash.
  std::vector<std::string> notes;  // On fields that some clients count as forks, and others do not.
};

absl::StatusOr<ConfigYaml> ParseConfigYaml(std::string_view text);

// FailedPrecondition is for a sound file in another client's form.
absl::StatusOr<GenesisJson> ParseGenesisJson(std::istream& text);

struct GenesisSetting {
  std::string key;  // As it was written.
  std::string value;
};

// The "config" of a genesis.json, by its keys in lower case.
using GenesisConfig = std::map<std::string, GenesisSetting>;

// Adds the forks and the notes to `genesis`, which has its time.
absl::Status ReadForkFields(const GenesisConfig& config, GenesisJson& genesis);

absl::Status NotANumber(std::string_view key, std::string_view value);

// A whole number in decimal, in hex after "0x", or as a tool that knows only floating point has
// written it. Such a tool rounds 2^64 - 1 up, so that is taken back.
std::optional<uint64_t> ParseQuantity(std::string_view text);

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_CHAIN_READERS_H_
