// --enr, which `bootnode` and `enr new` share.

#ifndef KADGATE_TOOLS_ENTRY_FLAGS_H_
#define KADGATE_TOOLS_ENTRY_FLAGS_H_

#include "tools/command_line.h"

namespace kadgate::tools {

struct EntryFlags {
  void Declare(Command& command);

  // Warns in the log of a value that is unlikely to be what was meant.
  absl::StatusOr<std::map<std::string, RecordValue>> Parse() const;

  std::vector<std::string> pairs;
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_ENTRY_FLAGS_H_
