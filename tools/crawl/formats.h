// The reader and the writer of each format, and the cells that they share. For file.cc.

#ifndef KADGATE_TOOLS_CRAWL_FORMATS_H_
#define KADGATE_TOOLS_CRAWL_FORMATS_H_

#include <stdexcept>

#include "tools/crawl/file.h"

namespace kadgate::tools::formats {

// What the readers throw. ParseCrawlFile turns it into a status.
struct Fault : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// Given `passed_over`, they note there the fault of each bad entry, and go on.
CrawlFile ParseNodesJson(std::string_view text, Problems* passed_over = nullptr);
CrawlFile ParseNdjson(std::string_view text, Problems* passed_over = nullptr);
CrawlFile ParseCsv(std::string_view text, Problems* passed_over = nullptr);

// Notes the fault of one entry, or throws it.
void PassOver(const std::string& where, const Fault& fault, Problems* passed_over);

std::string FormatNodesJson(const CrawlFile& file);
std::string FormatNdjson(const CrawlFile& file);
std::string FormatCsv(const CrawlFile& file);

// Each reads one value, or throws.
void CheckVersion(int64_t version);
Record ToRecord(const std::string& text);
NodeId ToNodeId(const std::string& text);
CrawlState ToState(const std::string& text);
int64_t ToScore(int64_t number);
std::optional<absl::Time> ToTime(const std::string& text);  // Empty and Go's zero time are none.

std::string FromTime(absl::Time time);

// A stranger's printable text, so that no spreadsheet takes it for a formula or for two cells.
std::string InertCell(const std::string& text);

}  // namespace kadgate::tools::formats

#endif  // KADGATE_TOOLS_CRAWL_FORMATS_H_
