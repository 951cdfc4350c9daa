// The answers of the history, for people and for programs.

#ifndef KADGATE_TOOLS_MONITOR_PAGES_RENDER_H_
#define KADGATE_TOOLS_MONITOR_PAGES_RENDER_H_

#include "tools/monitor/pages/history.h"

namespace kadgate::tools::monitor {

// `query` is the one that was answered.
std::string ToHtml(const NodeList& list, const http::Query& query);
std::string ToHtml(const EventList& list, const http::Query& query);
std::string ToHtml(const NodeHistory& history, const http::Query& query);
std::string ErrorHtml(const std::string& sentence, const http::Query& query);

std::string ToJson(const NodeList& list);
std::string ToJson(const EventList& list);
std::string ToJson(const NodeHistory& history);
std::string ErrorJson(const std::string& sentence);

}  // namespace kadgate::tools::monitor

#endif  // KADGATE_TOOLS_MONITOR_PAGES_RENDER_H_
