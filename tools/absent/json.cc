// The readers of JSON, in a build without nlohmann-json.

#include "tools/chain/readers.h"
#include "tools/crawl/formats.h"

namespace kadgate::tools {

absl::StatusOr<GenesisJson> ParseGenesisJson(std::istream& /*text*/) {
  return absl::InvalidArgumentError("this kadgate was built without nlohmann-json");
}

namespace formats {

CrawlFile ParseNdjson(std::string_view /*text*/, Problems* /*passed_over*/) {
  throw Fault("this kadgate was built without nlohmann-json, and reads only .csv");
}

CrawlFile ParseNodesJson(std::string_view text, Problems* /*passed_over*/) {
  return ParseNdjson(text);
}

}  // namespace formats
}  // namespace kadgate::tools
