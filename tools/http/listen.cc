#include "tools/http/listen.h"

#include "absl/strings/str_cat.h"
#include "tools/http/server.h"
#include "tools/output.h"

namespace kadgate::tools::http {

absl::StatusOr<std::shared_ptr<Server>> Listen(const std::string& address, Pages pages,
                                               uv_loop_s* loop, DeferredPages deferred) {
  if (address.empty()) return nullptr;
  auto endpoint = Endpoint::Parse(address);
  if (!endpoint) {
    return absl::InvalidArgumentError("--http: \"" + Printable(address) +
                                      "\" is not an IP address and port, such as 127.0.0.1:9001");
  }
  auto server = Server::Listen(loop, *endpoint, std::move(pages), std::move(deferred));
  if (!server.ok()) {
    return absl::UnavailableError(absl::StrCat("--http: ", server.status().message()));
  }
  endpoint->port = (*server)->port();
  Log(LogLevel::kInfo, "the status page is at http://" + endpoint->ToString() + "/");
  return std::shared_ptr<Server>(*std::move(server));
}

}  // namespace kadgate::tools::http
