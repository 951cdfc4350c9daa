// Reads the execution layer's genesis.json. Its accounts can take many megabytes, so the values
// pass by one at a time, and none is kept but the settings.

#include <istream>
#include <nlohmann/json.hpp>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "tools/chain/readers.h"

namespace kadgate::tools {
namespace {

// Real files are 6 deep and have 50 settings. Their longest string is a contract of some 100 KB.
constexpr size_t kMaxJsonDepth = 64;
constexpr size_t kMaxSettings = 256;
constexpr size_t kMaxTokenMegabytes = 4;
constexpr size_t kKeptOfText = 100;  // More than any name or number has.

// The parser keeps all that it has read since the start of the last string or number. This ends
// its input before that grows too long.
class TokenLimit final : public std::streambuf {
 public:
  explicit TokenLimit(std::istream& source) : source_(source) {}

  void OnToken() { since_token_ = 0; }
  bool exceeded() const { return since_token_ > kMaxTokenMegabytes << 20; }

 private:
  int_type underflow() override {
    if (exceeded()) return traits_type::eof();
    const std::streamsize size = source_.read(chunk_.data(), std::ssize(chunk_)).gcount();
    since_token_ += size;
    setg(chunk_.data(), chunk_.data(), chunk_.data() + size);
    return size == 0 ? traits_type::eof() : traits_type::to_int_type(chunk_[0]);
  }

  std::istream& source_;
  std::array<char, 16384> chunk_;
  size_t since_token_ = 0;
};

// As in geth, keys match in any case of letters, and the last of two wins.
class GenesisReader final : public nlohmann::json::json_sax_t {
 public:
  explicit GenesisReader(TokenLimit& limit) : limit_(limit) {}

  bool null() override {
    if (InConfig()) config.erase(absl::AsciiStrToLower(setting_));
    return true;
  }
  bool boolean(bool value) override { return Value(value ? "true" : "false"); }
  bool number_integer(int64_t value) override { return Token(std::to_string(value)); }
  bool number_unsigned(uint64_t value) override { return Token(std::to_string(value)); }
  bool number_float(double /*value*/, const std::string& text) override { return Token(text); }
  bool string(std::string& text) override { return Token(text); }
  bool binary(binary_t& /*value*/) override { return true; }

  bool start_object(size_t /*size*/) override {
    has_config |= depth_ == 1 && section_ == "config";
    has_engine |= depth_ == 1 && section_ == "engine";
    return Enter("{...}");
  }
  bool start_array(size_t /*size*/) override { return Enter("[...]"); }
  bool end_object() override { return end_array(); }
  bool end_array() override {
    --depth_;
    return true;
  }

  bool key(std::string& name) override {
    limit_.OnToken();
    if (depth_ == 1) section_ = absl::AsciiStrToLower(name.substr(0, kKeptOfText));
    if (depth_ == 2) setting_ = name.substr(0, kKeptOfText);
    return true;
  }

  bool parse_error(size_t /*position*/, const std::string& /*token*/,
                   const nlohmann::json::exception& error) override {
    const std::string_view cause = error.what();  // It starts with the library's own code.
    fault = "it is not JSON: " + Printable(cause.substr(cause.find(']') + 2, 200));
    return false;
  }

  GenesisConfig config;
  std::string timestamp = "0";
  bool has_config = false;
  bool has_engine = false;
  std::string fault;

 private:
  bool InConfig() const { return depth_ == 2 && section_ == "config"; }

  bool Enter(const std::string& placeholder) {
    if (!Value(placeholder)) return false;
    if (++depth_ == 2) setting_.clear();
    if (depth_ > kMaxJsonDepth) fault = absl::StrCat("it is nested over ", kMaxJsonDepth, " deep");
    return fault.empty();
  }

  bool Token(const std::string& text) {
    limit_.OnToken();
    return Value(text);
  }

  bool Value(const std::string& text) {
    if (depth_ == 1 && section_ == "timestamp") timestamp = text.substr(0, kKeptOfText);
    if (!InConfig()) return true;
    config[absl::AsciiStrToLower(setting_)] = {setting_, text.substr(0, kKeptOfText)};
    if (config.size() > kMaxSettings) {
      fault = absl::StrCat("its \"config\" has over ", kMaxSettings, " settings");
    }
    return fault.empty();
  }

  TokenLimit& limit_;
  size_t depth_ = 0;
  std::string section_;  // The latest key at depth 1, in lower case.
  std::string setting_;  // The latest at depth 2.
};

}  // namespace

absl::StatusOr<GenesisJson> ParseGenesisJson(std::istream& text) {
  TokenLimit limit(text);
  std::istream limited(&limit);
  GenesisReader reader(limit);
  const bool parsed = nlohmann::json::sax_parse(limited, &reader);
  if (limit.exceeded()) {
    return absl::InvalidArgumentError(
        absl::StrCat("it has a value of over ", kMaxTokenMegabytes, " MB"));
  }
  if (!parsed) return absl::InvalidArgumentError(reader.fault);
  if (!reader.has_config && reader.has_engine) {
    return absl::FailedPreconditionError(
        "it is a Nethermind chainspec, and kadgate reads only geth's form of the file");
  }
  if (!reader.has_config) {
    return absl::InvalidArgumentError(
        "it has no \"config\"; kadgate reads geth's form of the file");
  }
  GenesisJson genesis;
  const auto time = ParseQuantity(reader.timestamp);
  if (!time) return NotANumber("timestamp", reader.timestamp);
  genesis.facts.genesis_time = *time;
  if (const auto id = reader.config.find("chainid"); id != reader.config.end()) {
    genesis.chain_id = ParseQuantity(id->second.value);
    if (!genesis.chain_id) return NotANumber(id->second.key, id->second.value);
  }
  if (absl::Status status = ReadForkFields(reader.config, genesis); !status.ok()) return status;
  return genesis;
}

}  // namespace kadgate::tools
