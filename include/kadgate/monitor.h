// What Node::Monitor takes and gives. Later releases add fields, so set them by name.

#ifndef KADGATE_MONITOR_H_
#define KADGATE_MONITOR_H_

#include "kadgate/crawl.h"

namespace kadgate {

// A node that has answered at some time.
struct WatchedNode {
  Record record;
  Endpoint endpoint;  // Where it last answered.
  bool live = false;
  Duration steady_for{};  // How long a live node has been so.
  Duration silent_for{};  // Since its last answer.
};

struct MonitorOptions {
  // The longest gap between checks of a live node, and the least pause between crawls. From a
  // second to a week.
  Duration interval = std::chrono::minutes(5);

  int rate = 0;  // As for a crawl. It holds for crawls and checks together.

  std::vector<WatchedNode> resume;  // What an earlier run knew. The live ones do not join again.
};

struct MonitoredCrawl {
  std::vector<CrawledNode> answered;
  size_t found = 0;  // All the nodes that it heard of.
  Duration elapsed{};
};

// A function that is left empty is not called.
struct MonitorEvents {
  std::function<void(const WatchedNode&)> on_joined;
  std::function<void(const WatchedNode&)> on_left;
  std::function<void(const WatchedNode&)> on_updated;  // A live node's record or endpoint is new.
  std::function<void(MonitoredCrawl)> on_crawl;        // At the end of each.
};

}  // namespace kadgate

#endif  // KADGATE_MONITOR_H_
