// What a bootnode serves under --http.

#ifndef KADGATE_TOOLS_HTTP_ROUTES_H_
#define KADGATE_TOOLS_HTTP_ROUTES_H_

#include "tools/chain/serving.h"
#include "tools/http/listen.h"

namespace kadgate::tools::http {

// A node, and what only its program knows of it.
struct Subject {
  Node& node;
  bool gated;
  const Serving& serving;
};

// As Listen. The result must be destroyed before the node is.
absl::StatusOr<std::shared_ptr<Server>> Serve(const std::string& address, const Subject& subject,
                                              uv_loop_s* loop);

}  // namespace kadgate::tools::http

#endif  // KADGATE_TOOLS_HTTP_ROUTES_H_
