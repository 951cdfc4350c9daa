// --http, in a build without an HTTP parser.

#include "tools/http/routes.h"

namespace kadgate::tools::http {

absl::StatusOr<std::shared_ptr<Server>> Serve(const std::string& address,
                                              const Subject& /*subject*/, uv_loop_s* /*loop*/) {
  if (address.empty()) return nullptr;
  return absl::InvalidArgumentError("--http: this kadgate was built without llhttp or http-parser");
}

}  // namespace kadgate::tools::http
