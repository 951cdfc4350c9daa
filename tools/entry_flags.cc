#include "tools/entry_flags.h"

#include "absl/strings/str_cat.h"
#include "tools/output.h"

namespace kadgate::tools {
namespace {

// Bare digits are hex, as they have always been, though a number is more often meant.
std::string NumberAdvice(const std::string& key, const std::string& text) {
  if ((!ethereum::IsPortKey(key) && key != "cgc") || text.empty() ||
      text.find_first_not_of("0123456789") != std::string::npos) {
    return "";
  }
  return absl::StrCat("for the number ", text, ", write ", Printable(key), "=int:", text);
}

void WarnOfLikelyMistake(const std::string& key, const std::string& text,
                         const RecordValue& value) {
  const auto bytes = FromHex(text);
  if (const std::string advice = NumberAdvice(key, text); !advice.empty() && bytes->size() <= 8) {
    Log(LogLevel::kWarning,
        absl::StrCat("--enr: ", Printable(key), "=", text, " is hex, and stands for ",
                     key == "cgc" ? "" : "port ", LoadBigEndian(*bytes), "; ", advice));
  }
  constexpr uint8_t kFirstListByte = 0xc0;
  if ((key == "eth" || key == "opel") && value.rlp().front() < kFirstListByte) {
    Log(LogLevel::kWarning, absl::StrCat("--enr: clients pass over a record whose ", key,
                                         " is not a list; write ", key, "=rlp:HEX"));
  }
}

}  // namespace

void EntryFlags::Declare(Command& command) {
  command.Texts("--enr", "KEY=VALUE", pairs,
                "Add an entry to the ENR; the value is HEX, rlp:HEX, int:N or text:TEXT");
}

absl::StatusOr<std::map<std::string, RecordValue>> EntryFlags::Parse() const {
  std::map<std::string, RecordValue> values;
  for (const std::string& pair : pairs) {
    const size_t equals = pair.find('=');
    const std::string refusal = "--enr: \"" + Printable(pair) + "\"";
    if (equals == std::string::npos) {
      return absl::InvalidArgumentError(refusal +
                                        " is not KEY=HEX, nor KEY=rlp:HEX, int:N or text:TEXT");
    }
    const std::string key = pair.substr(0, equals);
    const std::string text = pair.substr(equals + 1);
    const auto value = RecordValue::Parse(text);
    if (!value.ok()) {
      const std::string advice = NumberAdvice(key, text);
      return absl::InvalidArgumentError(absl::StrCat(refusal, ": ", value.status().message(),
                                                     advice.empty() ? "" : "; ", advice));
    }
    if (!values.emplace(key, *value).second) {
      return absl::InvalidArgumentError("--enr: \"" + Printable(key) + "\" is given twice");
    }
    WarnOfLikelyMistake(key, text, *value);
  }
  return values;
}

}  // namespace kadgate::tools
