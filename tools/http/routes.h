// What --http serves.

#ifndef KADGATE_TOOLS_HTTP_ROUTES_H_
#define KADGATE_TOOLS_HTTP_ROUTES_H_

#include "kadgate/node.h"

namespace kadgate::tools::http {

class Server;

// Serves `node` at `address`, "IP:PORT", until the result is destroyed, which must be before the
// node is. An empty address serves nothing.
absl::StatusOr<std::shared_ptr<Server>> Serve(const std::string& address, Node& node, bool gated,
                                              uv_loop_s* loop);

}  // namespace kadgate::tools::http

#endif  // KADGATE_TOOLS_HTTP_ROUTES_H_
