// --config, in a build without toml++.

#include "tools/config_file.h"

namespace kadgate::tools {

absl::StatusOr<std::vector<Setting>> ReadConfigFile(const std::string& /*path*/) {
  return absl::InvalidArgumentError(
      "--config: this kadgate was built without toml++; use flags or the environment");
}

}  // namespace kadgate::tools
