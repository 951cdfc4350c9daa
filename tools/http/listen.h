// The flag --http, whatever is served.

#ifndef KADGATE_TOOLS_HTTP_LISTEN_H_
#define KADGATE_TOOLS_HTTP_LISTEN_H_

#include <functional>
#include <memory>

#include "absl/status/statusor.h"
#include "kadgate/address.h"
#include "tools/http/query.h"

struct uv_loop_s;

namespace kadgate::tools::http {

struct Page {
  std::string content_type;
  std::string body;
  bool scripted = false;  // Its own scripts may run, and may fetch from this server.

  // With `scripted`, the only script that may run, as "sha256-BASE64". If empty, all may.
  std::string script_hash;

  int status = 200;  // Or 400, 404 or 503, for a page that says what is wrong.
};

// The page at a path, or null.
using Pages = std::function<std::shared_ptr<const Page>(const std::string& path)>;

struct Request {
  IpAddress from;
  std::string path;
  Query query;
};

// For pages that take too long to make on the loop. Returns null if it has none at the path, and
// else a handle. `reply` is then called once, in a later turn of the loop, unless the handle has
// been destroyed.
using Reply = std::function<void(std::shared_ptr<const Page>)>;
using DeferredPages = std::function<std::shared_ptr<void>(const Request& request, Reply reply)>;

class Server;

// Serves at `address`, "IP:PORT", until the result is destroyed. An empty address serves nothing.
absl::StatusOr<std::shared_ptr<Server>> Listen(const std::string& address, Pages pages,
                                               uv_loop_s* loop, DeferredPages deferred = nullptr);

}  // namespace kadgate::tools::http

#endif  // KADGATE_TOOLS_HTTP_LISTEN_H_
