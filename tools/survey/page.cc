#include "tools/survey/page.h"

#include "absl/strings/str_replace.h"

namespace kadgate::tools {
namespace {

// The build turns each of these files into a string.
constexpr const char* kStyle =
#include "style.css.inc"
    ;
constexpr const char* kDrawing =
#include "draw.js.inc"
    ;
constexpr const char* kReport =
#include "report.html.inc"
    ;
constexpr const char* kMonitor =
#include "monitor.html.inc"
    ;

std::string Assemble(const char* page, const std::string& json) {
  // Without "<", nothing in the data can end its element. The page puts it into text nodes only.
  const std::string inert = absl::StrReplaceAll(json, {{"<", "\\u003c"}, {">", "\\u003e"}});
  return absl::StrReplaceAll(
      page, {{"SHARED_STYLE", kStyle}, {"SHARED_DRAWING", kDrawing}, {"PAGE_DATA", inert}});
}

}  // namespace

std::string ReportPage(const std::string& json) { return Assemble(kReport, json); }
std::string MonitorPage(const std::string& json) { return Assemble(kMonitor, json); }

}  // namespace kadgate::tools
