// What the monitor serves under --http.

#ifndef KADGATE_TOOLS_MONITOR_SITE_H_
#define KADGATE_TOOLS_MONITOR_SITE_H_

#include "tools/http/listen.h"
#include "tools/monitor/changes.h"
#include "tools/monitor/database_writer.h"

namespace kadgate::tools::monitor {

// The monitor at one moment.
struct Condition {
  // A sentence for each thing that is wrong with the monitor itself.
  std::vector<std::string> Troubles() const;

  std::chrono::system_clock::time_point started;
  Duration interval;
  std::map<std::string, uint64_t> counters;  // The node's.
  std::array<uint64_t, kEventNames.size()> events;
  uint64_t crawls;
  size_t unnamed;  // Waiting for their probe.
  DatabaseWriter::State file;
  std::vector<std::string> output;  // The troubles of standard output and error.
  bool pages_stuck;
};

http::Pages SiteOf(std::function<Condition()> condition);

}  // namespace kadgate::tools::monitor

#endif  // KADGATE_TOOLS_MONITOR_SITE_H_
