// Patterns over principals.

#ifndef KADGATE_AUTH_PLUGINS_COMMON_PATTERNS_H_
#define KADGATE_AUTH_PLUGINS_COMMON_PATTERNS_H_

#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace kadgate::auth {

// "*" stands for any run of characters, an empty one too. All else stands for itself, in its case.
bool MatchesPattern(std::string_view pattern, std::string_view name);

bool MatchesAny(const std::vector<std::string>& patterns, std::string_view name);

// The entries that the values of a repeatable option give. A value with a "/" in it, such as
// ./allowed, names a list file; any other is one entry. `valid` judges each entry, and `expected`
// says in the error what an entry should be.
absl::StatusOr<std::vector<std::string>> ReadEntries(const std::vector<std::string>& values,
                                                     bool (*valid)(std::string_view),
                                                     const char* expected);

}  // namespace kadgate::auth

#endif  // KADGATE_AUTH_PLUGINS_COMMON_PATTERNS_H_
