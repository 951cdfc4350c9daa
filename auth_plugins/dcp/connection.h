// A link that carries a DCP session over Socket.IO.

#ifndef KADGATE_AUTH_PLUGINS_DCP_CONNECTION_H_
#define KADGATE_AUTH_PLUGINS_DCP_CONNECTION_H_

#include <memory>

#include "auth_plugins/common/plugin.h"
#include "auth_plugins/dcp/settings.h"

namespace kadgate::dcp {

// `settings` must outlive the connection, and may change under it. The evidence of a pass is the
// endpoint that was dialled, as text, or nothing on an accepted link.
std::unique_ptr<auth::Connection> NewConnection(const Settings& settings,
                                                const auth::LinkInfo& info);

}  // namespace kadgate::dcp

#endif  // KADGATE_AUTH_PLUGINS_DCP_CONNECTION_H_
