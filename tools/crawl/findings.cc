#include "tools/crawl/findings.h"

#include <set>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "ethereum/profile.h"
#include "tools/output.h"

namespace kadgate::tools {
namespace {

using ColumnGroup = std::array<const char*, 3>;

constexpr ColumnGroup kAgentColumns = {"agent", "agent_client", "agent_version"};
constexpr ColumnGroup kGeoColumns = {"geo_country", "geo_asn", "geo_operator"};

// A wait for one host that is worth a warning.
constexpr uint64_t kLongHostWaitMs = 60'000;

// A user's row that has the whole group is set aside even if this run does not `write` it, since it
// is saved with a `format`, and the next run would take the group for ours.
void SetGroupAside(CrawlFile& file, bool csv, const ColumnGroup& group, bool write) {
  if (!write && std::ranges::none_of(file.rows, &CrawlRow::foreign)) return;
  const auto key = [&](const std::string& name) {
    return csv ? absl::AsciiStrToLower(name) : name;
  };
  const auto in_group = [&](const auto& extra) {
    return std::ranges::count(group, key(extra.first)) != 0;
  };
  const auto like_ours = [&](const auto& extra) {
    return in_group(extra) && (csv || extra.second.starts_with('"'));
  };
  std::set<std::string> taken;
  for (const CrawlRow& row : file.rows) {
    for (const auto& [name, value] : row.extras) taken.insert(key(name));
  }
  for (CrawlRow& row : file.rows) {
    const bool whole = std::ranges::count_if(row.extras, like_ours) == std::ssize(group);
    if (whole ? !row.foreign : !write) continue;
    for (auto& extra : row.extras) {
      if (!in_group(extra)) continue;
      std::string name = extra.first;
      while (taken.contains(key(name))) name.insert(0, kOwnPrefix);
      file.renamed[extra.first] = name;
      extra.first = name;
    }
  }
}

}  // namespace

void SetOwnColumnsAside(CrawlFile& file, CrawlFormat format, bool identify, bool geo) {
  SetGroupAside(file, format == CrawlFormat::kCsv, kAgentColumns, identify);
  SetGroupAside(file, format == CrawlFormat::kCsv, kGeoColumns, geo);
  for (const auto& [from, to] : file.renamed) {
    Log(LogLevel::kWarning,
        absl::StrFormat(R"(the file's own "%s" is kept as "%s", since kadgate writes that name)",
                        from, to));
  }
}

void Findings::UseIdentifier(uv_loop_t* loop, int rate, std::vector<Endpoint> listening,
                             std::function<void()> on_idle) {
  identifier_ = std::make_unique<Identifier>(
      loop, rate, std::move(listening), SIZE_MAX,  // The crawl has its own bound.
      [this, on_idle = std::move(on_idle)](const Record& record, const auto& name) {
        agents_[record.id()] = name.value_or("");
        named_ += name.ok() ? 1 : 0;
        if (unfinished() == 0) on_idle();
      });
}

void Findings::Resume(const CrawlFile& file) {
  for (const CrawlRow& row : file.rows) {
    for (const auto& [name, value] : row.extras) {
      if (absl::EqualsIgnoreCase(name, kAgentColumns[0]) && !value.empty()) {
        named_before_.insert(row.record.id());
      }
    }
  }
}

void Findings::Identify(const CrawlResult& crawl,
                        const std::function<bool(const Record&)>& wanted) {
  if (!identifier_) return;
  for (const bool named : {false, true}) {
    for (const CrawledNode& node : crawl.nodes) {
      const NodeId& id = node.record.id();
      if (node.state == CrawlState::kAnswered && named_before_.contains(id) == named &&
          !agents_.contains(id) && wanted(node.record) &&
          identifier_->Ask(node.record, node.endpoint.ip)) {
        agents_[id];
      }
    }
  }
}

void Findings::LogWaiting() const {
  Log(LogLevel::kInfo,
      absl::StrFormat("the crawl has ended; nodes yet to be asked for their name: %d",
                      unfinished()));
  const size_t longest = identifier_ ? identifier_->LongestQueue() : 0;
  const uint64_t wait_ms = longest * Identifier::kHostRestMs;
  if (wait_ms < kLongHostWaitMs) return;
  Log(LogLevel::kWarning,
      absl::StrFormat("%d of them share a host, which is called for one at a time; that takes at "
                      "least %d min, and Ctrl-C saves the names so far",
                      longest, wait_ms / 60'000));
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
    values = {{kAgentColumns[0], agent},
              {kAgentColumns[1], profile.client},
              {kAgentColumns[2], profile.version}};
  }
  if (geo_ && node.state != CrawlState::kUndialable) {
    const Place place = PlaceOf(node);
    values.insert(values.end(), {{kGeoColumns[0], place.country},
                                 {kGeoColumns[1], place.asn != 0 ? std::to_string(place.asn) : ""},
                                 {kGeoColumns[2], place.owner}});
  }
  return values;
}

}  // namespace kadgate::tools
