// Where this user's commands keep what they share. See NodeOptions::shared_dir.

#ifndef KADGATE_TOOLS_SHARED_DIR_H_
#define KADGATE_TOOLS_SHARED_DIR_H_

#include <string>

namespace kadgate::tools {

// The first of $XDG_STATE_HOME/kadgate, ~/.local/state/kadgate and /tmp/kadgate-UID that is this
// user's own and can be written, or nothing.
std::string FindSharedDir();

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_SHARED_DIR_H_
