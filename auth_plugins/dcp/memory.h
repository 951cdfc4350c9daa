// What DCP keeps in the host's stored state: the stamps of requests, and who was at an endpoint.

#ifndef KADGATE_AUTH_PLUGINS_DCP_MEMORY_H_
#define KADGATE_AUTH_PLUGINS_DCP_MEMORY_H_

#include <optional>
#include <string>

#include "auth_plugins/common/plugin.h"
#include "auth_plugins/dcp/session.h"

namespace kadgate::dcp {

// An endpoint, unlike a URL, passes to other nodes. This bounds how long a newcomer there, or a
// member with a new key, is refused with EADDRCHANGE.
inline constexpr int64_t kIdentityLifetimeMs = 60 * 60 * 1000;

SessionHost::Stamp UseStamp(const auth::Host& host, const std::string& stamp, int64_t until_ms);

void RememberIdentity(const auth::Host& host, const std::string& endpoint,
                      const std::string& address);
std::optional<std::string> RecallIdentity(const auth::Host& host, const std::string& endpoint);
void ForgetIdentities(const auth::Host& host);

}  // namespace kadgate::dcp

#endif  // KADGATE_AUTH_PLUGINS_DCP_MEMORY_H_
