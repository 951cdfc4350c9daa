// The indexes behind the pages of nodes and events. They are no part of the format: every release
// keeps them up to date, and the pages are only slower without them.

#ifndef KADGATE_TOOLS_MONITOR_INDEXES_H_
#define KADGATE_TOOLS_MONITOR_INDEXES_H_

#include "tools/monitor/database.h"

namespace kadgate::tools::monitor {

// Adds those that the file lacks, or warns that it cannot.
void AddPageIndexes(Database& database);

}  // namespace kadgate::tools::monitor

#endif  // KADGATE_TOOLS_MONITOR_INDEXES_H_
