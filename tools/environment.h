// Flags that come from variables: KADGATE_LOG_LEVEL stands for --log-level.

#ifndef KADGATE_TOOLS_ENVIRONMENT_H_
#define KADGATE_TOOLS_ENVIRONMENT_H_

#include <set>

#include "tools/config_file.h"

namespace kadgate::tools {

// The settings for those of `flags`, named without their dashes, that have a variable. A flag is
// repeated by further lines in its variable, or by KADGATE_NAME_1, KADGATE_NAME_2 and so on.
std::vector<Setting> ReadEnvironment(const std::vector<std::string>& flags);

// A warning for each variable that is none of these flags', but for an underscore or a last "S".
// Other unknown names are left alone: Kubernetes sets KADGATE_PORT for a service called kadgate.
std::vector<std::string> FindMisspelledVariables(const std::set<std::string>& flags);

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_ENVIRONMENT_H_
