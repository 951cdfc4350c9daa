// The pages of the monitor's nodes and events, which are read from its file on a thread of their
// own.

#ifndef KADGATE_TOOLS_MONITOR_PAGES_ROUTES_H_
#define KADGATE_TOOLS_MONITOR_PAGES_ROUTES_H_

#include "tools/http/listen.h"
#include "tools/monitor/database_writer.h"

namespace kadgate::tools::monitor {

// `writer` says where the history is now. It and the loop outlive the result.
http::DeferredPages HistoryPages(const DatabaseWriter& writer, uv_loop_s* loop);

}  // namespace kadgate::tools::monitor

#endif  // KADGATE_TOOLS_MONITOR_PAGES_ROUTES_H_
