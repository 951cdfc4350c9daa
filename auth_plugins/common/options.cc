#include "auth_plugins/common/options.h"

#include <algorithm>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "base/bytes.h"

namespace kadgate::auth {

absl::StatusOr<Options> Options::Parse(std::span<const kadgate_auth_option> given,
                                       const std::vector<std::string>& known,
                                       const std::vector<std::string>& repeatable) {
  Options options;
  for (const kadgate_auth_option& option : given) {
    const std::string key = option.key;
    if (std::ranges::count(known, key) == 0) {
      return absl::InvalidArgumentError(
          absl::StrCat("unknown option \"", Printable(key), "\"; the options are ",
                       absl::StrJoin(known, ", "), ", listen and announce"));
    }
    if (*option.value == '\0') return absl::InvalidArgumentError(key + "= needs a value");
    if (options.Get(key) && std::ranges::count(repeatable, key) == 0) {
      return absl::InvalidArgumentError(key + "= is given twice");
    }
    options.values_.emplace_back(key, option.value);
  }
  return options;
}

std::optional<std::string> Options::Get(std::string_view key) const {
  std::vector<std::string> all = GetAll(key);
  if (all.empty()) return std::nullopt;
  return std::move(all.front());
}

std::vector<std::string> Options::GetAll(std::string_view key) const {
  std::vector<std::string> all;
  for (const auto& [name, value] : values_) {
    if (name == key) all.push_back(value);
  }
  return all;
}

absl::StatusOr<std::string> Options::Require(const std::string& key, const char* example) const {
  if (auto value = Get(key)) return *std::move(value);
  return absl::InvalidArgumentError(absl::StrCat("the option ", key, "=", example, " is missing"));
}

absl::StatusOr<std::string> Options::Choice(const std::string& key,
                                            std::initializer_list<const char*> choices) const {
  std::string value = Get(key).value_or(*choices.begin());
  if (std::ranges::count(choices, value) != 0) return value;
  return absl::InvalidArgumentError(
      absl::StrCat(key, "=", Printable(value), " is not one of ", absl::StrJoin(choices, ", ")));
}

absl::StatusOr<int64_t> Options::Number(const std::string& key, int64_t fallback, int64_t min,
                                        int64_t max) const {
  const std::optional<std::string> text = Get(key);
  if (!text) return fallback;
  int64_t value = 0;
  if (absl::SimpleAtoi(*text, &value) && value >= min && value <= max) return value;
  return absl::InvalidArgumentError(
      absl::StrCat(key, "=", Printable(*text), " is not a whole number from ", min, " to ", max));
}

}  // namespace kadgate::auth
