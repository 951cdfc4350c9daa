// The pages of the monitor's nodes and events, which are read from its file on a thread of their
// own.

#ifndef KADGATE_TOOLS_MONITOR_PAGES_ROUTES_H_
#define KADGATE_TOOLS_MONITOR_PAGES_ROUTES_H_

#include "tools/http/listen.h"
#include "tools/monitor/database_writer.h"

namespace kadgate::tools::monitor {

// By default there are none, and no thread.
struct HistoryPages {
  // `writer` says where the history is now. It and the loop outlive the result.
  static HistoryPages Start(const DatabaseWriter& writer, uv_loop_s* loop);

  http::DeferredPages ask;

  // As those of http::PageWorker.
  std::function<bool()> stuck = [] { return false; };
  std::function<bool()> stop = [] { return true; };
};

}  // namespace kadgate::tools::monitor

#endif  // KADGATE_TOOLS_MONITOR_PAGES_ROUTES_H_
