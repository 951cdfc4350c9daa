// The TOML file behind --config.

#ifndef KADGATE_TOOLS_CONFIG_FILE_H_
#define KADGATE_TOOLS_CONFIG_FILE_H_

#include <string>
#include <vector>

#include "absl/status/statusor.h"

namespace kadgate::tools {

// One key, with its values as they would be typed after the flag.
struct Setting {
  std::string origin;  // "FILE:LINE", or the name of a variable.
  std::string key;
  std::vector<std::string> values;
};

// An error names the file, the line and the cause.
absl::StatusOr<std::vector<Setting>> ReadConfigFile(const std::string& path);

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_CONFIG_FILE_H_
