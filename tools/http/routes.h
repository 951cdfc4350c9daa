// What --http serves.

#ifndef KADGATE_TOOLS_HTTP_ROUTES_H_
#define KADGATE_TOOLS_HTTP_ROUTES_H_

#include "tools/chain/serving.h"

namespace kadgate::tools::http {

class Server;

// A node, and what only its program knows of it.
struct Subject {
  Node& node;
  bool gated;
  std::function<std::vector<ForkStatus>()> forks;
};

// Serves at `address`, "IP:PORT", until the result is destroyed, which must be before the node is.
// An empty address serves nothing.
absl::StatusOr<std::shared_ptr<Server>> Serve(const std::string& address, const Subject& subject,
                                              uv_loop_s* loop);

}  // namespace kadgate::tools::http

#endif  // KADGATE_TOOLS_HTTP_ROUTES_H_
