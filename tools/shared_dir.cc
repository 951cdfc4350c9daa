#include "tools/shared_dir.h"

#include <sys/stat.h>
#include <unistd.h>

#include <cstdlib>

#include "base/files.h"

namespace kadgate::tools {
namespace {

bool IsOwnFolder(const std::string& path, decltype(stat) look) {
  struct stat facts {};
  return look(path.c_str(), &facts) == 0 && S_ISDIR(facts.st_mode) && facts.st_uid == geteuid() &&
         access(path.c_str(), W_OK) == 0;
}

std::string AbsolutePathIn(const char* variable) {
  const char* value = std::getenv(variable);
  return value != nullptr && value[0] == '/' ? value : "";
}

}  // namespace

std::string FindSharedDir() {
  std::vector<std::string> choices;
  if (const std::string state = AbsolutePathIn("XDG_STATE_HOME"); !state.empty()) {
    choices.push_back(state + "/kadgate");
  }
  // Under sudo, HOME may be another user's.
  if (const std::string home = AbsolutePathIn("HOME"); IsOwnFolder(home, stat)) {
    choices.push_back(home + "/.local/state/kadgate");
  }
  for (const std::string& path : choices) {
    if (base::MakePrivateFolder(path) && IsOwnFolder(path, stat)) return path;
  }
  // Anyone could have put a link there.
  const std::string path = "/tmp/kadgate-" + std::to_string(geteuid());
  return base::MakePrivateFolder(path) && IsOwnFolder(path, lstat) ? path : "";
}

}  // namespace kadgate::tools
