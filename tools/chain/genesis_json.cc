// Reads the execution layer's genesis.json. Its accounts can take many megabytes, so the values
// pass by one at a time, and none is kept but the forks.

#include <nlohmann/json.hpp>

#include "absl/strings/ascii.h"
#include "tools/chain/readers.h"

namespace kadgate::tools {
namespace {

// Decides which of the forks that fall together gives its name. Others come after these.
constexpr auto kExecutionForkOrder = std::to_array<std::string_view>(
    {"homestead", "daofork", "eip150", "eip155", "eip158", "byzantium", "constantinople",
     "petersburg", "istanbul", "muirglacier", "berlin", "london", "arrowglacier", "grayglacier",
     "mergenetsplit", "shanghai", "cancun", "prague", "osaka"});

class GenesisReader final : public nlohmann::json::json_sax_t {
 public:
  bool null() override { return true; }
  bool boolean(bool value) override { return Value(value ? "true" : "false"); }
  bool number_integer(int64_t value) override { return Value(std::to_string(value)); }
  bool number_unsigned(uint64_t value) override { return Value(std::to_string(value)); }
  bool number_float(double /*value*/, const std::string& text) override { return Value(text); }
  bool string(std::string& text) override { return Value(text); }
  bool binary(binary_t& /*value*/) override { return true; }

  bool start_object(size_t /*size*/) override {
    has_config |= depth_ == 1 && keys_[0] == "config";
    return Enter();
  }
  bool start_array(size_t /*size*/) override { return Enter(); }
  bool end_object() override { return end_array(); }
  bool end_array() override {
    --depth_;
    return true;
  }

  bool key(std::string& name) override {
    if (depth_ <= keys_.size()) keys_[depth_ - 1] = name;
    return true;
  }

  bool parse_error(size_t /*position*/, const std::string& /*token*/,
                   const nlohmann::json::exception& error) override {
    const std::string_view cause = error.what();  // It starts with the library's own code.
    fault = "it is not JSON: " + Printable(cause.substr(cause.find(']') + 2, 200));
    return false;
  }

  GenesisJson genesis;
  bool has_config = false;
  std::string fault;

 private:
  bool Enter() {
    if (++depth_ <= keys_.size()) keys_[depth_ - 1].clear();
    return true;
  }

  bool Value(const std::string& text) {
    const bool in_config = depth_ == 2 && keys_[0] == "config";
    if (!in_config && (depth_ != 1 || keys_[0] != "timestamp")) return true;
    const std::string& key = keys_[depth_ - 1];
    const bool by_block = key.ends_with("Block");
    if (in_config && !by_block && !key.ends_with("Time") && key != "chainId") return true;
    const auto number = ParseQuantity(text);
    ethereum::ExecutionFacts& facts = genesis.facts;
    if (!number) {
      fault =
          Printable(key) + " is \"" + Printable(text.substr(0, 40)) + "\", and not a whole number";
    } else if (!in_config) {
      facts.genesis_time = *number;
    } else if (key == "chainId") {
      genesis.chain_id = number;
    } else {
      const std::string name =
          absl::AsciiStrToLower(key.substr(0, key.size() - (by_block ? 5 : 4)));
      (by_block ? facts.block_forks : facts.time_forks).push_back({Printable(name), *number});
    }
    return number.has_value();
  }

  size_t depth_ = 0;
  std::array<std::string, 2> keys_;  // The latest at each of the first depths.
};

}  // namespace

absl::StatusOr<GenesisJson> ParseGenesisJson(std::string_view text) {
  GenesisReader reader;
  if (!nlohmann::json::sax_parse(text.begin(), text.end(), &reader)) {
    return absl::InvalidArgumentError(reader.fault);
  }
  if (!reader.has_config) {
    return absl::InvalidArgumentError(
        "it has no \"config\"; kadgate reads geth's form of the file");
  }
  const auto order = [](const ethereum::ExecutionFacts::Fork& fork) {
    return std::pair(std::ranges::find(kExecutionForkOrder, fork.name), fork.name);
  };
  ethereum::ExecutionFacts& facts = reader.genesis.facts;
  for (auto* forks : {&facts.block_forks, &facts.time_forks}) std::ranges::sort(*forks, {}, order);
  return reader.genesis;
}

}  // namespace kadgate::tools
