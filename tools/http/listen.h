// The flag --http, whatever is served.

#ifndef KADGATE_TOOLS_HTTP_LISTEN_H_
#define KADGATE_TOOLS_HTTP_LISTEN_H_

#include <functional>
#include <memory>

#include "absl/status/statusor.h"

struct uv_loop_s;

namespace kadgate::tools::http {

struct Page {
  std::string content_type;
  std::string body;
  bool scripted = false;  // Its own scripts may run, and may fetch from this server.

  // With `scripted`, the only script that may run, as "sha256-BASE64". If empty, all may.
  std::string script_hash;
};

// The page at a path, or null.
using Pages = std::function<std::shared_ptr<const Page>(const std::string& path)>;

class Server;

// Serves at `address`, "IP:PORT", until the result is destroyed. An empty address serves nothing.
absl::StatusOr<std::shared_ptr<Server>> Listen(const std::string& address, Pages pages,
                                               uv_loop_s* loop);

}  // namespace kadgate::tools::http

#endif  // KADGATE_TOOLS_HTTP_LISTEN_H_
