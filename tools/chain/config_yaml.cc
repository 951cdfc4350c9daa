// Reads the consensus layer's config.yaml.

#include <yaml-cpp/yaml.h>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "tools/chain/readers.h"

namespace kadgate::tools {
namespace {

// Far beyond any real file. Aliases would let a small one ask for quadratic work.
constexpr size_t kMaxYamlKeys = 1000;

[[noreturn]] void RefuseYaml(const YAML::Mark& mark, const std::string& cause) {
  throw YAML::Exception(mark, cause);
}

// One YAML map. Values stay text until asked for, since a version looks like an integer.
class YamlSettings {
 public:
  explicit YamlSettings(const YAML::Node& map) {
    if (!map.IsMap() || map.size() > kMaxYamlKeys)
      RefuseYaml(map.Mark(), "it is not a map of settings");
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

uint64_t EpochLength(const YamlSettings& settings) {
  constexpr uint64_t kMost = 1'000'000;
  const std::map<std::string, uint64_t> presets = {{"mainnet", 32}, {"gnosis", 16}, {"minimal", 8}};
  const auto preset = presets.find(absl::AsciiStrToLower(settings.Text("PRESET_BASE")));
  auto slots = settings.Number("SLOTS_PER_EPOCH", kMost);
  if (!slots && preset != presets.end()) slots = preset->second;
  if (slots.value_or(0) == 0) {
    RefuseYaml(YAML::Mark::null_mark(),
               "PRESET_BASE is not mainnet, gnosis or minimal, and SLOTS_PER_EPOCH is missing");
  }
  const uint64_t slot_ms =
      settings.Number("SLOT_DURATION_MS", 1000 * kMost)
          .value_or(1000 * settings.Number("SECONDS_PER_SLOT", kMost).value_or(0));
  if (slot_ms == 0) {
    RefuseYaml(YAML::Mark::null_mark(), "SLOT_DURATION_MS or SECONDS_PER_SLOT is missing");
  }
  return *slots * slot_ms;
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

void ReadBlobSchedule(const YAML::Node& list, ethereum::ConsensusFacts& facts) {
  if (!list.IsSequence() || list.size() > kMaxYamlKeys) {
    RefuseYaml(list.Mark(), "BLOB_SCHEDULE is not a list");
  }
  for (const YAML::Node& item : list) {
    const YamlSettings entry(item);
    const auto epoch = entry.Number("EPOCH");
    const auto blobs = entry.Number("MAX_BLOBS_PER_BLOCK");
    if (!epoch || !blobs) RefuseYaml(item.Mark(), "it needs both EPOCH and MAX_BLOBS_PER_BLOCK");
    facts.blob_schedule.push_back({*epoch, *blobs});
  }
}

}  // namespace

absl::StatusOr<ConfigYaml> ParseConfigYaml(std::string_view text) {
  try {
    const YamlSettings settings(YAML::Load(std::string(text)));
    ConfigYaml config{.name = Printable(settings.Text("CONFIG_NAME"))};
    ReadForks(settings, config.facts);
    config.facts.epoch_ms = EpochLength(settings);
    config.facts.max_blobs_electra = settings.Number("MAX_BLOBS_PER_BLOCK_ELECTRA");
    if (settings.all().contains("BLOB_SCHEDULE")) {
      ReadBlobSchedule(settings.all().at("BLOB_SCHEDULE"), config.facts);
    }
    const auto least = settings.Number("MIN_GENESIS_TIME", INT64_MAX);
    const auto delay = settings.Number("GENESIS_DELAY", INT64_MAX);
    if (least && delay) config.planned_genesis = *least + *delay;
    return config;
  } catch (const YAML::Exception& error) {
    return absl::InvalidArgumentError(
        absl::StrCat(error.mark.is_null() ? "" : absl::StrCat("line ", error.mark.line + 1, ": "),
                     Printable(error.msg)));
  }
}

}  // namespace kadgate::tools
