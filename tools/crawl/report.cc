#include "tools/crawl/report.h"

#include "tools/survey/page.h"
#include "tools/survey/survey.h"
#include "wire/scope.h"

namespace kadgate::tools {
namespace {

std::string NodeData(const CrawledNode& node, const Findings& findings) {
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
  if (const std::string* network = decoded.Find("network")) data.Add("network", *network);
  const std::string agent = findings.AgentOf(node.record.id());
  const auto told = agent.empty() ? ethereum::Profile() : ethereum::Profile::Of(node.record, agent);
  for (const auto& [name, value] :
       {std::pair("client_name", told.client), {"client_version", told.version}}) {
    const std::string text = agent.empty() ? decoded.Get(name) : value;
    if (!text.empty()) data.Add(name, text);
  }
  JsonObject found;
  for (const auto& [name, text] : findings.Of(node)) found.Add(name, text);
  data.AddRaw("findings", found.str());
  data.AddRaw("decoded", decoded.ToJson());
  return data.str();
}

}  // namespace

std::string FormatReport(const CrawlResult& crawl, const Summary& summary,
                         const UpdateOptions& options) {
  const Findings& findings = *options.findings;
  std::vector<std::string> nodes;
  StatsBuilder builder;
  for (const CrawledNode& node : crawl.nodes) {
    if (!options.filter.Passes(node.record)) continue;
    nodes.push_back(NodeData(node, findings));
    if (node.state != CrawlState::kAnswered) continue;
    builder.Add({node.record.id(), node.endpoint.ip, node.entries_sampled, node.entries_silent},
                ethereum::Profile::Of(node.record, findings.AgentOf(node.record.id())),
                findings.PlaceOf(node));
  }
  const std::string data =
      JsonObject()
          .Add("started",
               absl::FormatTime("%Y-%m-%d %H:%M UTC", options.started, absl::UTCTimeZone()))
          .AddRaw("summary", summary.ToJson())
          .AddRaw("survey", std::move(builder).Finish().ToJson())
          .AddRaw("nodes", JsonObject::Array(nodes))
          .str();
  return ReportPage(data);
}

}  // namespace kadgate::tools
