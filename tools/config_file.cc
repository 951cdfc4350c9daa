#include "tools/config_file.h"

#include <toml++/toml.h>

#include "absl/strings/str_cat.h"
#include "base/files.h"

namespace kadgate::tools {
namespace {

bool AddScalar(const toml::node& node, std::vector<std::string>& values) {
  if (const auto* text = node.as_string()) {
    values.push_back(text->get());
  } else if (const auto* number = node.as_integer()) {
    values.push_back(std::to_string(number->get()));
  } else if (const auto* flag = node.as_boolean()) {
    values.emplace_back(flag->get() ? "true" : "false");
  } else {
    return false;
  }
  return true;
}

}  // namespace

absl::StatusOr<std::vector<Setting>> ReadConfigFile(const std::string& path) {
  const auto text = base::ReadTextFile(path);
  if (!text.ok()) return text.status();
  toml::table table;
  try {
    table = toml::parse(*text);
  } catch (const toml::parse_error& error) {
    return absl::InvalidArgumentError(
        absl::StrCat(path, ":", error.source().begin.line, ": ", std::string(error.description()),
                     "; a line reads key = \"value\" or key = [\"one\", \"two\"]"));
  }
  std::vector<Setting> settings;
  for (const auto& [key, node] : table) {
    Setting& setting = settings.emplace_back();
    setting.origin = absl::StrCat(path, ":", key.source().begin.line);
    setting.key = key.str();
    const auto add = [&](const toml::node& each) { return AddScalar(each, setting.values); };
    const toml::array* array = node.as_array();
    if (array != nullptr ? !std::all_of(array->begin(), array->end(), add) : !add(node)) {
      return absl::InvalidArgumentError(absl::StrCat(
          setting.origin, ": \"", Printable(setting.key),
          "\" is not a quoted text, a whole number, true, false or a list; there are no sections"));
    }
  }
  return settings;
}

}  // namespace kadgate::tools
