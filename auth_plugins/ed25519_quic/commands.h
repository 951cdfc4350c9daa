// `kadgate auth ed25519-quic:key-dir=DIR COMMAND`.

#ifndef KADGATE_AUTH_PLUGINS_ED25519_QUIC_COMMANDS_H_
#define KADGATE_AUTH_PLUGINS_ED25519_QUIC_COMMANDS_H_

#include "auth_plugins/common/plugin.h"

namespace kadgate::auth::barrel {

absl::StatusOr<std::string> RunCommand(Host host, const Options& options,
                                       const std::vector<std::string>& arguments);

}  // namespace kadgate::auth::barrel

#endif  // KADGATE_AUTH_PLUGINS_ED25519_QUIC_COMMANDS_H_
