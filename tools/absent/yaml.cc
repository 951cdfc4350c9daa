// The reader of a network's config.yaml, in a build without yaml-cpp.

#include "tools/chain/readers.h"

namespace kadgate::tools {

absl::StatusOr<ConfigYaml> ParseConfigYaml(std::string_view /*text*/) {
  return absl::InvalidArgumentError("this kadgate was built without yaml-cpp");
}

}  // namespace kadgate::tools
