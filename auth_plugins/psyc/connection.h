// A link that carries a circuit, with or without TLS.

#ifndef KADGATE_AUTH_PLUGINS_PSYC_CONNECTION_H_
#define KADGATE_AUTH_PLUGINS_PSYC_CONNECTION_H_

#include <memory>

#include "auth_plugins/common/plugin.h"
#include "auth_plugins/psyc/settings.h"

namespace kadgate::psyc {

// The first byte of a pass's evidence says how the name was verified. The peer's chain follows.
enum class Evidence : uint8_t { kDns = 'D', kTlsServer = 'S', kTlsClient = 'C' };

// `settings` must outlive the connection, and may change under it.
std::unique_ptr<auth::Connection> NewConnection(const Settings& settings,
                                                const auth::LinkInfo& info);

}  // namespace kadgate::psyc

#endif  // KADGATE_AUTH_PLUGINS_PSYC_CONNECTION_H_
