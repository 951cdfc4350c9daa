// --http, in a build without an HTTP parser.

#include "tools/http/routes.h"
#include "tools/monitor/pages/routes.h"

namespace kadgate::tools::http {

// NOLINTBEGIN(performance-unnecessary-value-param): the real one keeps the pages.
absl::StatusOr<std::shared_ptr<Server>> Listen(const std::string& address, Pages /*pages*/,
                                               uv_loop_s* /*loop*/, DeferredPages /*deferred*/) {
  if (address.empty()) return nullptr;
  return absl::InvalidArgumentError("--http: this kadgate was built without llhttp or http-parser");
}
// NOLINTEND(performance-unnecessary-value-param)

absl::StatusOr<std::shared_ptr<Server>> Serve(const std::string& address,
                                              const Subject& /*subject*/, uv_loop_s* loop) {
  return Listen(address, nullptr, loop);
}

}  // namespace kadgate::tools::http

namespace kadgate::tools::monitor {

HistoryPages HistoryPages::Start(const DatabaseWriter& /*writer*/, uv_loop_s* /*loop*/) {
  return {};
}

}  // namespace kadgate::tools::monitor
