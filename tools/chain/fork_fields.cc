// Which fields of a genesis.json's "config" the chain's clients take for forks.
//
// geth matches keys in any case of letters to the fields of params.ChainConfig, drops the others,
// and counts each field whose name ends in Block or Time. The clients that derive from it, such as
// op-geth, BSC and Bor, do the same with more fields. Besu and reth have lists, which agree with
// geth's. So a name that is not known here is most likely a fork of a derived or a newer client,
// and counts. Only those that are known to be left over in real files do not.

#include "absl/strings/str_cat.h"
#include "tools/chain/readers.h"

namespace kadgate::tools {
namespace {

using Fork = ethereum::ExecutionFacts::Fork;

// In their order, which decides the name where forks fall together. Others come after these.
constexpr auto kBlockForks = std::to_array<std::string_view>(
    {"homestead", "daofork", "eip150", "eip155", "eip158", "byzantium", "constantinople",
     "constantinoplefix", "petersburg", "istanbul", "muirglacier", "berlin", "london",
     "arrowglacier", "grayglacier", "mergenetsplit"});
constexpr auto kTimeForks =
    std::to_array<std::string_view>({"regolith", "shanghai", "cancun", "prague", "osaka", "bpo1",
                                     "bpo2", "bpo3", "bpo4", "bpo5", "amsterdam", "bogota", "ubt"});

// Names that geth has given up, and Parity's for parts of Spurious Dragon.
constexpr auto kRetiredBlockForks = std::to_array<std::string_view>(
    {"mergefork", "eip160", "eip161", "ewasm", "yolov1", "yolov2", "yolov3", "catalyst", "verkle"});

// Up to three times this, a number is a present time in milliseconds, and not a way to say "never".
constexpr uint64_t kUnixMsIn2001 = 1'000'000'000'000;

bool Lists(std::span<const std::string_view> names, std::string_view name) {
  return std::ranges::find(names, name) != names.end();
}

bool IsIgnored(const std::string& name, bool by_block, const GenesisConfig& config) {
  if (!by_block) return name == "block";  // The time between blocks.
  // Bor schedules by block what geth schedules by time, and BSC has kept two of geth's old fields.
  if (Lists(kTimeForks, name) || name == "verkle") return !config.contains("bor");
  if (name == "yolov3" || name == "catalyst") return !config.contains("parlia");
  return Lists(kRetiredBlockForks, name);
}

void Sort(std::vector<Fork>& forks, std::span<const std::string_view> first) {
  std::ranges::sort(forks, {}, [&](const Fork& fork) {
    return std::tuple(std::ranges::find(first, fork.name), std::ranges::find(kTimeForks, fork.name),
                      fork.name);
  });
}

}  // namespace

absl::Status ReadForkFields(const GenesisConfig& config, GenesisJson& genesis) {
  const bool derived =
      config.contains("optimism") || config.contains("parlia") || config.contains("bor");
  ethereum::ExecutionFacts& facts = genesis.facts;
  for (const auto& [lower, field] : config) {
    const bool by_block = lower.ends_with("block");
    if (!by_block && !lower.ends_with("time")) continue;
    const std::string name = Printable(lower.substr(0, lower.size() - (by_block ? 5 : 4)));
    const bool known = by_block ? Lists(kBlockForks, name) : Lists(kTimeForks, name);
    const auto at = ParseQuantity(field.value);
    if (!at && known) return NotANumber(field.key, field.value);
    // A word such as "runtime" is no fork.
    const bool named_as_fork = derived || field.key.ends_with(by_block ? "Block" : "Time");
    if (!at || name.empty() || (!known && !named_as_fork)) continue;
    const bool changes_id = *at > (by_block ? 0 : facts.genesis_time);
    const std::string key = Printable(field.key);
    if (IsIgnored(name, by_block, config)) {
      if (by_block && changes_id) genesis.notes.push_back(key + " is ignored, as by geth");
      continue;
    }
    if (!known && !derived && changes_id) {
      genesis.notes.push_back(key +
                              " is taken for a fork, though geth 1.17 has no such field; remove it "
                              "if the chain's clients ignore it");
    }
    if (!by_block && *at > kUnixMsIn2001 && *at < 3 * kUnixMsIn2001) {
      genesis.notes.push_back(key + " looks like milliseconds, but clients read it as seconds");
    }
    (by_block ? facts.block_forks : facts.time_forks).push_back({name, *at});
  }
  Sort(facts.block_forks, kBlockForks);
  Sort(facts.time_forks, kTimeForks);
  return absl::OkStatus();
}

absl::Status NotANumber(std::string_view key, std::string_view value) {
  return absl::InvalidArgumentError(absl::StrCat(
      Printable(key), " is \"", Printable(value.substr(0, 40)), "\", and not a whole number"));
}

}  // namespace kadgate::tools
