// `kadgate auth dcp COMMAND`: addresses, grants and revocations, offline.

#ifndef KADGATE_AUTH_PLUGINS_DCP_COMMANDS_H_
#define KADGATE_AUTH_PLUGINS_DCP_COMMANDS_H_

#include <string>
#include <vector>

#include "auth_plugins/common/plugin.h"

namespace kadgate::dcp {

absl::StatusOr<std::string> RunCommand(auth::Host host, const auth::Options& options,
                                       const std::vector<std::string>& arguments);

}  // namespace kadgate::dcp

#endif  // KADGATE_AUTH_PLUGINS_DCP_COMMANDS_H_
