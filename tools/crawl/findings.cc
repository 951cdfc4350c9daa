#include "tools/crawl/findings.h"

#include "ethereum/profile.h"

namespace kadgate::tools {

void Findings::UseIdentifier(uv_loop_t* loop, int rate, std::vector<Endpoint> listening,
                             std::function<void()> on_idle) {
  identifier_ = std::make_unique<Identifier>(
      loop, rate, std::move(listening),
      [this, on_idle = std::move(on_idle)](const Record& record, const auto& name) {
        agents_[record.id()] = name.value_or("");
        named_ += name.ok() ? 1 : 0;
        if (unfinished() == 0) on_idle();
      });
}

void Findings::Identify(const CrawlResult& crawl,
                        const std::function<bool(const Record&)>& wanted) {
  if (!identifier_) return;
  for (const CrawledNode& node : crawl.nodes) {
    if (node.state == CrawlState::kAnswered && !agents_.contains(node.record.id()) &&
        wanted(node.record) && identifier_->Ask(node.record, node.endpoint.ip)) {
      agents_[node.record.id()];
    }
  }
}

std::string Findings::AgentOf(const NodeId& id) const {
  const auto found = agents_.find(id);
  return found == agents_.end() ? "" : found->second;
}

Place Findings::PlaceOf(const CrawledNode& node) const {
  return geo_ && node.state != CrawlState::kUndialable ? geo_->Find(node.endpoint.ip) : Place();
}

Findings::Values Findings::Of(const CrawledNode& node) const {
  Values values;
  if (const std::string agent = AgentOf(node.record.id()); !agent.empty()) {
    const auto profile = ethereum::Profile::Of(node.record, agent);
    values = {
        {"agent", agent}, {"agent_client", profile.client}, {"agent_version", profile.version}};
  }
  if (geo_ && node.state != CrawlState::kUndialable) {
    const Place place = PlaceOf(node);
    values.insert(values.end(), {{"geo_country", place.country},
                                 {"geo_asn", place.asn != 0 ? std::to_string(place.asn) : ""},
                                 {"geo_operator", place.owner}});
  }
  return values;
}

}  // namespace kadgate::tools
