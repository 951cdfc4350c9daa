// Asks a real node for its name. It breaks the handshake off before any digest, so that node sees
// no connection come or go.

#ifndef KADGATE_AUTH_PLUGINS_ERLANG_NAME_PROBE_H_
#define KADGATE_AUTH_PLUGINS_ERLANG_NAME_PROBE_H_

#include <functional>

#include "auth_plugins/common/plugin.h"
#include "auth_plugins/erlang/handshake.h"

namespace kadgate::auth::erlang {

// Calls `done` once, perhaps at once: with the name, or with "" if the node does not tell it.
void ProbeName(Host host, const Address& node, const LocalNode& asker,
               const std::function<void(const std::string&)>& done);

}  // namespace kadgate::auth::erlang

#endif  // KADGATE_AUTH_PLUGINS_ERLANG_NAME_PROBE_H_
