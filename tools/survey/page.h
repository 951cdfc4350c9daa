// The pages that draw a survey: one style and one script serve both.

#ifndef KADGATE_TOOLS_SURVEY_PAGE_H_
#define KADGATE_TOOLS_SURVEY_PAGE_H_

#include <string>

namespace kadgate::tools {

// Each is whole in itself, with `json` in it as its data.
std::string ReportPage(const std::string& json);
std::string MonitorPage(const std::string& json);

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_SURVEY_PAGE_H_
