// --geo, in a build without libmaxminddb.

#include "tools/survey/geo.h"

namespace kadgate::tools {

absl::StatusOr<std::shared_ptr<const Geo>> Geo::Open(const std::vector<std::string>& paths) {
  if (paths.empty()) return nullptr;
  return absl::InvalidArgumentError("--geo: this kadgate was built without libmaxminddb");
}

}  // namespace kadgate::tools
