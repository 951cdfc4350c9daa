// The pages of the monitor's nodes and events, which are read from its file on a thread of their
// own.

#ifndef KADGATE_TOOLS_MONITOR_PAGES_ROUTES_H_
#define KADGATE_TOOLS_MONITOR_PAGES_ROUTES_H_

#include "tools/http/listen.h"

namespace kadgate::tools::monitor {

// `file` says where the history is now, and is called on that thread. Destroy the result before the
// loop.
http::DeferredPages HistoryPages(const std::function<std::string()>& file, uv_loop_s* loop);

}  // namespace kadgate::tools::monitor

#endif  // KADGATE_TOOLS_MONITOR_PAGES_ROUTES_H_
