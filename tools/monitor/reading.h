// Nodes from the monitor's file. A row that a user has spoiled is noted in `problems` and passed
// over.

#ifndef KADGATE_TOOLS_MONITOR_READING_H_
#define KADGATE_TOOLS_MONITOR_READING_H_

#include "kadgate/monitor.h"
#include "tools/crawl/file.h"
#include "tools/monitor/database.h"

namespace kadgate::tools::monitor {

struct Resumed {
  std::vector<WatchedNode> nodes;  // The live ones, and those that have left within a day.
  std::vector<std::pair<NodeId, int64_t>> named;  // When each live one told its name, or 0.
};

absl::StatusOr<Resumed> ReadToResume(Database& database, int64_t now, Problems& problems);

// The steadiest first: by how long each has been live without a break.
absl::StatusOr<std::vector<Record>> ReadRanked(const std::string& path, Crawled which,
                                               Problems& problems);

}  // namespace kadgate::tools::monitor

#endif  // KADGATE_TOOLS_MONITOR_READING_H_
