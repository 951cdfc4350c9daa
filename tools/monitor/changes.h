// What the monitor learns, and how it is written down.

#ifndef KADGATE_TOOLS_MONITOR_CHANGES_H_
#define KADGATE_TOOLS_MONITOR_CHANGES_H_

#include <span>
#include <variant>

#include "kadgate/monitor.h"
#include "tools/monitor/database.h"
#include "tools/survey/geo.h"

namespace kadgate::tools::monitor {

// These are in the output, and so may not change.
inline constexpr std::array kEventNames = {"joined", "left", "updated"};

struct NodeEvent {
  enum Kind : uint8_t { kJoined, kLeft, kUpdated };

  Kind kind;
  WatchedNode node;
};

struct Named {
  Record record;
  std::string agent;
};

struct CrawlEnd {
  MonitoredCrawl crawl;  // Its nodes may be left out, if a later crawl has the same to say.
  size_t answered;
};

// The monitor is watching, though nothing may happen.
struct Heartbeat {};

struct Change {
  int64_t time;  // In Unix seconds.
  int64_t live;  // Nodes, after the change.
  std::variant<NodeEvent, Named, CrawlEnd, Heartbeat> what;
};

// When the node last answered.
inline int64_t LastSeen(int64_t now, const WatchedNode& node) {
  return now - node.silent_for / std::chrono::seconds(1);
}

// All of them, or none. Samples are `period` seconds apart. `geo` may be null.
absl::Status Store(Database& database, std::span<const Change> changes, int64_t period,
                   const Geo* geo);

}  // namespace kadgate::tools::monitor

#endif  // KADGATE_TOOLS_MONITOR_CHANGES_H_
