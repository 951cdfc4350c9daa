#include "tools/environment.h"

#include <unistd.h>

#include <algorithm>
#include <map>

#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_split.h"
#include "base/bytes.h"

namespace kadgate::tools {
namespace {

constexpr std::string_view kPrefix = "KADGATE_";

struct Variable {
  std::string name;
  std::string stem;  // The name without a number at its end.
  std::string value;
};

// By stem, and then by number.
std::vector<Variable> OurVariables() {
  std::multimap<std::pair<std::string, uint64_t>, Variable> sorted;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::string text = *entry;
    const size_t equals = text.find('=');
    if (!text.starts_with(kPrefix) || equals == std::string::npos) continue;
    const std::string name = text.substr(0, equals);
    const size_t last = name.rfind('_');
    uint64_t number = 0;
    const bool numbered = absl::SimpleAtoi(name.substr(last + 1), &number);
    const std::string stem = numbered ? name.substr(0, last) : name;
    sorted.insert({{stem, numbered ? number + 1 : 0}, {name, stem, text.substr(equals + 1)}});
  }
  std::vector<Variable> variables;
  variables.reserve(sorted.size());
  for (auto& [order, variable] : sorted) variables.push_back(std::move(variable));
  return variables;
}

std::string VariableFor(const std::string& flag) {
  std::string name = std::string(kPrefix) + absl::AsciiStrToUpper(flag);
  std::ranges::replace(name, '-', '_');
  return name;
}

std::string Loosely(std::string name) {
  std::erase(name, '_');
  if (name.ends_with('S')) name.pop_back();
  return absl::AsciiStrToUpper(name);
}

// A file of variables that was saved on Windows leaves a carriage return in each. An empty variable
// is an empty value, as on the command line, so a gate from an unset variable does not vanish.
std::vector<std::string> ValuesIn(const std::string& text) {
  std::vector<std::string> values;
  for (absl::string_view line : absl::StrSplit(text, '\n', absl::SkipWhitespace())) {
    values.emplace_back(absl::StripAsciiWhitespace(line));
  }
  if (values.empty()) values.emplace_back();
  return values;
}

}  // namespace

std::vector<Setting> ReadEnvironment(const std::vector<std::string>& flags) {
  std::vector<Setting> settings;
  for (const Variable& variable : OurVariables()) {
    const auto flag = std::ranges::find(flags, variable.stem, VariableFor);
    if (flag == flags.end()) continue;
    if (settings.empty() || settings.back().key != *flag) {
      settings.push_back({.origin = variable.name, .key = *flag});
    } else {
      settings.back().origin += ", " + variable.name;
    }
    for (std::string& value : ValuesIn(variable.value)) {
      settings.back().values.push_back(std::move(value));
    }
  }
  return settings;
}

std::vector<std::string> FindMisspelledVariables(const std::set<std::string>& flags) {
  std::vector<std::string> warnings;
  for (const Variable& variable : OurVariables()) {
    if (std::ranges::count(flags, variable.stem, VariableFor) != 0) continue;
    for (const std::string& flag : flags) {
      if (Loosely(VariableFor(flag)) != Loosely(variable.stem)) continue;
      warnings.push_back(Printable(variable.name) + " is ignored; the variable for --" + flag +
                         " is " + VariableFor(flag));
    }
  }
  return warnings;
}

}  // namespace kadgate::tools
