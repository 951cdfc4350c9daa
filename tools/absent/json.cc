// The readers of JSON crawl files, in a build without nlohmann-json.

#include "tools/crawl/formats.h"

namespace kadgate::tools::formats {

CrawlFile ParseNdjson(std::string_view /*text*/) {
  throw Fault("this kadgate was built without nlohmann-json, and reads only .csv");
}

CrawlFile ParseNodesJson(std::string_view text) { return ParseNdjson(text); }

}  // namespace kadgate::tools::formats
