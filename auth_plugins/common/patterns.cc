#include "auth_plugins/common/patterns.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "base/files.h"

namespace kadgate::auth {

bool MatchesPattern(std::string_view pattern, std::string_view name) {
  const size_t first = pattern.find('*');
  if (first == std::string_view::npos) return pattern == name;
  if (!name.starts_with(pattern.substr(0, first))) return false;
  name.remove_prefix(first);
  pattern.remove_prefix(first + 1);
  // Taking each piece between two stars at its earliest place leaves the most for the rest.
  for (size_t star = 0; (star = pattern.find('*')) != std::string_view::npos;) {
    const size_t found = name.find(pattern.substr(0, star));
    if (found == std::string_view::npos) return false;
    name.remove_prefix(found + star);
    pattern.remove_prefix(star + 1);
  }
  return name.ends_with(pattern);
}

bool MatchesAny(const std::vector<std::string>& patterns, std::string_view name) {
  return std::ranges::any_of(
      patterns, [name](const std::string& pattern) { return MatchesPattern(pattern, name); });
}

absl::StatusOr<std::vector<std::string>> ReadEntries(const std::vector<std::string>& values,
                                                     bool (*valid)(std::string_view),
                                                     const char* expected) {
  std::vector<std::string> entries;
  for (const std::string& value : values) {
    if (value.find('/') == std::string::npos) {
      if (!valid(value)) {
        return absl::InvalidArgumentError(absl::StrCat("\"", Printable(value), "\" is not ",
                                                       expected, "; for a file, write ./",
                                                       Printable(value)));
      }
      entries.push_back(value);
      continue;
    }
    auto lines = base::ReadListFile(value);
    if (!lines.ok()) return lines.status();
    for (base::ListEntry& line : *lines) {
      // The line is not shown, since a mistaken path could name a secret.
      if (!valid(line.text)) {
        return absl::InvalidArgumentError(absl::StrCat(value, ":", line.line, ": not ", expected));
      }
      entries.push_back(std::move(line.text));
    }
  }
  return entries;
}

}  // namespace kadgate::auth
