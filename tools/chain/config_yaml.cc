// Reads the consensus layer's config.yaml.

#include <yaml-cpp/yaml.h>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "tools/chain/readers.h"

namespace kadgate::tools {
namespace {

// Far beyond any real file. Aliases would let a small one ask for quadratic work.
constexpr size_t kMaxYamlKeys = 1000;
constexpr size_t kMaxScheduleEntries = 100;

// So that an epoch's length fits in 64 bits.
constexpr uint64_t kMaxSlots = 1'000'000;
constexpr uint64_t kMaxSlotMs = 1'000'000'000;

[[noreturn]] void RefuseYaml(const YAML::Mark& mark, const std::string& cause) {
  throw YAML::Exception(mark, cause);
}

// One YAML map. Values stay text until asked for, since a version looks like an integer.
class YamlSettings {
 public:
  explicit YamlSettings(const YAML::Node& map) {
    if (!map.IsMap()) RefuseYaml(map.Mark(), "it is not a map of settings");
    if (map.size() > kMaxYamlKeys) {
      RefuseYaml(map.Mark(), absl::StrCat("it has over ", kMaxYamlKeys, " settings"));
    }
    for (const auto& pair : map) {
      const std::string key(absl::StripAsciiWhitespace(pair.first.Scalar()));
      if (pair.second.IsNull()) continue;
      const auto [known, is_new] = values_.emplace(key, pair.second);
      if (!is_new &&
          (!known->second.IsScalar() || known->second.Scalar() != pair.second.Scalar())) {
        RefuseYaml(pair.first.Mark(), Printable(key) + " is given twice, with different values");
      }
    }
  }

  const std::map<std::string, YAML::Node>& all() const { return values_; }

  std::string Text(const std::string& key) const {
    return values_.contains(key) ? values_.at(key).Scalar() : "";
  }

  std::optional<uint64_t> Number(const std::string& key, uint64_t most = UINT64_MAX) const {
    if (!values_.contains(key)) return std::nullopt;
    const auto number = ParseQuantity(Text(key));
    if (number && *number <= most) return number;
    RefuseYaml(values_.at(key).Mark(),
               absl::StrCat(Printable(key), " is \"", Printable(Text(key).substr(0, 40)),
                            "\", and not a whole number up to ", most));
  }

  uint64_t Required(const std::string& key, uint64_t most = UINT64_MAX) const {
    if (const auto number = Number(key, most)) return *number;
    RefuseYaml(YAML::Mark::null_mark(), Printable(key) + " is missing");
  }

 private:
  std::map<std::string, YAML::Node> values_;
};

// The pairs of an EPOCH and a `value` in the list under `key`, if there is one.
std::vector<std::pair<uint64_t, uint64_t>> ReadSchedule(const YamlSettings& settings,
                                                        const std::string& key,
                                                        const std::string& value, uint64_t most) {
  if (!settings.all().contains(key)) return {};
  const YAML::Node& list = settings.all().at(key);
  if (!list.IsSequence()) RefuseYaml(list.Mark(), key + " is not a list");
  if (list.size() > kMaxScheduleEntries) {
    RefuseYaml(list.Mark(), absl::StrCat(key, " has over ", kMaxScheduleEntries, " entries"));
  }
  std::vector<std::pair<uint64_t, uint64_t>> entries;
  for (const YAML::Node& item : list) {
    const YamlSettings entry(item);
    const auto epoch = entry.Number("EPOCH");
    const auto number = entry.Number(value, most);
    if (!epoch || !number) {
      RefuseYaml(item.Mark(), absl::StrCat("an entry of ", key, " needs both EPOCH and ", value));
    }
    entries.emplace_back(*epoch, *number);
  }
  return entries;
}

uint64_t SlotsPerEpoch(const YamlSettings& settings) {
  const std::map<std::string, uint64_t> presets = {{"mainnet", 32}, {"gnosis", 16}, {"minimal", 8}};
  const auto preset = presets.find(absl::AsciiStrToLower(settings.Text("PRESET_BASE")));
  auto slots = settings.Number("SLOTS_PER_EPOCH", kMaxSlots);
  if (!slots && preset != presets.end()) slots = preset->second;
  if (slots.value_or(0) == 0) {
    RefuseYaml(YAML::Mark::null_mark(),
               "PRESET_BASE is not mainnet, gnosis or minimal, and SLOTS_PER_EPOCH is missing");
  }
  return *slots;
}

// The slot's length by the epoch from which it holds. The drafts that shorten it have had two names
// for the list, and a key for one fork, as in SLOT_DURATION_MS_EIP7782.
std::map<uint64_t, uint64_t> SlotChanges(const YamlSettings& settings) {
  constexpr std::string_view kOfFork = "SLOT_DURATION_MS_";
  std::map<uint64_t, uint64_t> changes;
  for (const auto& [key, value] : settings.all()) {
    std::vector<std::pair<uint64_t, uint64_t>> entries;
    if (key == "SLOT_DURATION_SCHEDULE" || key == "SLOT_SCHEDULE") {
      entries = ReadSchedule(settings, key, "SLOT_DURATION_MS", kMaxSlotMs);
    } else if (key.starts_with(kOfFork)) {
      const auto epoch = settings.Number(key.substr(kOfFork.size()) + "_FORK_EPOCH");
      entries = {{epoch.value_or(ethereum::kNever), settings.Required(key, kMaxSlotMs)}};
    }
    for (const auto& [epoch, slot_ms] : entries) {
      if (epoch == ethereum::kNever) continue;
      if (slot_ms != 0 && changes.emplace(epoch, slot_ms).first->second == slot_ms) continue;
      RefuseYaml(value.Mark(), absl::StrCat(Printable(key), " gives the slots of epoch ", epoch,
                                            slot_ms == 0 ? " no length" : " a second length"));
    }
  }
  return changes;
}

void ReadEpochLengths(const YamlSettings& settings, ethereum::ConsensusFacts& facts) {
  const uint64_t slots = SlotsPerEpoch(settings);
  std::map<uint64_t, uint64_t> slot_ms = SlotChanges(settings);
  const uint64_t seconds = settings.Number("SECONDS_PER_SLOT", kMaxSlotMs / 1000).value_or(0);
  slot_ms.emplace(0, settings.Number("SLOT_DURATION_MS", kMaxSlotMs).value_or(1000 * seconds));
  if (slot_ms[0] == 0) {
    RefuseYaml(YAML::Mark::null_mark(), "SLOT_DURATION_MS or SECONDS_PER_SLOT is missing");
  }
  for (const auto& [epoch, length] : slot_ms) {
    (epoch == 0 ? facts.epoch_ms : facts.later_epoch_ms[epoch]) = slots * length;
  }
}

// By the pattern of their keys, so that a new fork needs no release.
void ReadForks(const YamlSettings& settings, ethereum::ConsensusFacts& facts) {
  constexpr std::string_view kEpoch = "_FORK_EPOCH";
  constexpr std::string_view kVersion = "_FORK_VERSION";
  const auto add = [&](const std::string& stem, const std::string& name, uint64_t epoch) {
    facts.forks.push_back({Printable(name), {}, epoch});
    StoreBigEndian(settings.Required(stem + std::string(kVersion), UINT32_MAX),
                   facts.forks.back().version);
  };
  add("GENESIS", "phase0", 0);
  for (const auto& [key, value] : settings.all()) {
    if (!key.ends_with(kEpoch) || key.starts_with("GENESIS_")) continue;
    const std::string stem = key.substr(0, key.size() - kEpoch.size());
    const uint64_t epoch = settings.Required(key);
    if (epoch != ethereum::kNever) add(stem, absl::AsciiStrToLower(stem), epoch);
  }
}

void ReadBlobLimits(const YamlSettings& settings, ethereum::ConsensusFacts& facts) {
  facts.max_blobs_electra =
      settings.Number("MAX_BLOBS_PER_BLOCK_ELECTRA").value_or(facts.max_blobs_electra);
  for (const auto& [epoch, blobs] :
       ReadSchedule(settings, "BLOB_SCHEDULE", "MAX_BLOBS_PER_BLOCK", UINT64_MAX)) {
    facts.blob_schedule.push_back({epoch, blobs});
  }
}

}  // namespace

absl::StatusOr<ConfigYaml> ParseConfigYaml(std::string_view text) {
  try {
    const YamlSettings settings(YAML::Load(std::string(text)));
    ConfigYaml config{.name = Printable(settings.Text("CONFIG_NAME"))};
    ReadForks(settings, config.facts);
    ReadEpochLengths(settings, config.facts);
    ReadBlobLimits(settings, config.facts);
    const auto least = settings.Number("MIN_GENESIS_TIME", INT64_MAX);
    const auto delay = settings.Number("GENESIS_DELAY", INT64_MAX);
    if (least && delay) config.planned_genesis = *least + *delay;
    return config;
  } catch (const YAML::Exception& error) {
    // yaml-cpp has this limit, and these words for it.
    if (error.msg == YAML::ErrorMsg::BAD_FILE) {
      return absl::InvalidArgumentError("it is nested 500 deep or more");
    }
    return absl::InvalidArgumentError(
        absl::StrCat(error.mark.is_null() ? "" : absl::StrCat("line ", error.mark.line + 1, ": "),
                     Printable(error.msg)));
  }
}

}  // namespace kadgate::tools
