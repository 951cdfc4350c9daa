#include "tools/crawl/report.h"

#include "absl/strings/str_replace.h"
#include "wire/scope.h"

namespace kadgate::tools {
namespace {

// report.html, which the build turns into a string.
constexpr const char* kPage =
#include "report.html.inc"
    ;

std::string NodeData(const CrawledNode& node) {
  const auto v4 = node.record.udp4();
  const auto v6 = node.record.udp6();
  const auto endpoint = v4 ? v4 : v6;
  const Fields decoded = Fields::DecodedAndNamed(node.record);
  JsonObject data = NodeJson(node.record);
  data.Add("status", NameOf(node.state)).Add("found", Milliseconds(node.found));
  if (node.state == CrawlState::kAnswered) {
    data.Add("answered", Milliseconds(node.checked));
  }
  if (node.round_trip > Duration()) data.Add("rtt", Milliseconds(node.round_trip));
  if (endpoint) {
    data.Add("address", endpoint->ToString())
        .Add("subnet", wire::SubnetOf(endpoint->ip).ToString());
    data.Add("family", v4 && v6 ? "IPv4 and IPv6" : v4 ? "IPv4" : "IPv6");
  }
  for (const char* name : {"network", "client_name", "client_version"}) {
    if (const std::string* value = decoded.Find(name)) data.Add(name, *value);
  }
  data.AddRaw("decoded", decoded.ToJson());
  return data.str();
}

}  // namespace

std::string FormatReport(const CrawlResult& crawl, const Summary& summary,
                         const UpdateOptions& options) {
  std::vector<std::string> nodes;
  for (const CrawledNode& node : crawl.nodes) {
    if (options.filter.Passes(node.record)) nodes.push_back(NodeData(node));
  }
  const std::string data =
      JsonObject()
          .Add("started",
               absl::FormatTime("%Y-%m-%d %H:%M UTC", options.started, absl::UTCTimeZone()))
          .AddRaw("summary", summary.ToJson())
          .AddRaw("nodes", JsonObject::Array(nodes))
          .str();
  // Without "<", nothing in the data can end its element. The page puts it into text nodes only.
  const std::string inert = absl::StrReplaceAll(data, {{"<", "\\u003c"}, {">", "\\u003e"}});
  return absl::StrReplaceAll(kPage, {{"CRAWL_DATA", inert}});
}

}  // namespace kadgate::tools
