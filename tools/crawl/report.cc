#include "tools/crawl/report.h"

#include "tools/chain/folder.h"
#include "tools/survey/page.h"
#include "tools/survey/survey.h"
#include "wire/scope.h"

namespace kadgate::tools {
namespace {

std::string NodeData(const CrawledNode& node, const Findings& findings, const ForkReader& forks,
                     const Readiness& readiness) {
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
  if (const auto entry = forks.EntryOf(node.record.encoded())) {
    data.Add("network", entry->NetworkText()).Add("network_title", NetworkNameOf(forks, *entry));
    if (node.state == CrawlState::kAnswered) {
      data.Add("readiness", Readiness::kStateNames[readiness.states.at(*entry)]);
    }
  }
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
                         const UpdateOptions& options,
                         const std::shared_ptr<const ethereum::Chain>& chain) {
  const Findings& findings = *options.findings;
  const uint64_t now = UnixMsNow();
  StatsBuilder builder(chain, now);
  for (const CrawledNode& node : crawl.nodes) {
    if (node.state != CrawlState::kAnswered || !options.filter.Passes(node.record)) continue;
    builder.Add({node.record.id(), node.endpoint.ip, node.entries_sampled, node.entries_silent},
                node.record.encoded(),
                ethereum::Profile::Of(node.record, findings.AgentOf(node.record.id())),
                findings.PlaceOf(node));
  }
  const Survey survey = std::move(builder).Finish();
  const ForkReader forks(chain, now);
  std::vector<std::string> nodes;
  for (const CrawledNode& node : crawl.nodes) {
    if (!options.filter.Passes(node.record)) continue;
    nodes.push_back(NodeData(node, findings, forks, survey.readiness));
  }
  const std::string data =
      JsonObject()
          .Add("started",
               absl::FormatTime("%Y-%m-%d %H:%M UTC", options.started, absl::UTCTimeZone()))
          .AddRaw("summary", summary.ToJson())
          .AddRaw("survey", survey.ToJson())
          .AddRaw("nodes", JsonObject::Array(nodes))
          .str();
  return ReportPage(data);
}

}  // namespace kadgate::tools
