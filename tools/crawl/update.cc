#include "tools/crawl/update.h"

#include "absl/container/flat_hash_set.h"
#include "tools/output.h"

namespace kadgate::tools {
namespace {

using dht::NodeState;

// An address in the scope that most of `rows` are in, the wider if two are level.
std::optional<IpAddress> TypicalAddress(const std::vector<const CrawlRow*>& rows) {
  std::map<dht::Scope, std::pair<size_t, IpAddress>, std::greater<>> scopes;
  for (const CrawlRow* row : rows) {
    const auto endpoint = row->record.udp4() ? row->record.udp4() : row->record.udp6();
    if (!endpoint || dht::ScopeOf(endpoint->ip) < dht::Scope::kLoopback) continue;
    auto& [count, example] = scopes[dht::ScopeOf(endpoint->ip)];
    ++count;
    example = endpoint->ip;
  }
  const auto most =
      std::ranges::max_element(scopes, {}, [](auto& each) { return each.second.first; });
  return most == scopes.end() ? std::nullopt : std::optional(most->second.second);
}

std::vector<NodeId> NeighboursOf(const dht::CrawledNode& node) {
  std::vector<NodeId> ids;
  ids.reserve(node.neighbours.size());
  for (const dht::CrawledNode* neighbour : node.neighbours) ids.push_back(neighbour->record.id());
  std::ranges::sort(ids);
  ids.erase(std::ranges::unique(ids).begin(), ids.end());
  return ids;
}

// Returns whether the row belongs in a nodes.json, by geth's rule.
bool Apply(const dht::CrawledNode& node, absl::Time checked, bool neighbours, CrawlRow& row) {
  if (node.record.seq() > row.record.seq()) row.record = node.record;
  if (node.state == NodeState::kPending || node.state == NodeState::kUndialable) {
    if (!row.last_check) row.state = node.state;
    return true;
  }
  row.state = node.state;
  row.complete = node.complete;
  row.last_check = checked;
  row.round_trip_ms.reset();
  if (node.state != NodeState::kAnswered) {
    row.neighbours.reset();
    return std::exchange(row.score, row.score / 2) == 0 || row.score > 0;
  }
  if (node.round_trip > Duration()) row.round_trip_ms = Milliseconds(node.round_trip);
  if (neighbours && (node.complete || !row.neighbours)) row.neighbours = NeighboursOf(node);
  row.score = std::min<int64_t>(row.score + 1, INT32_MAX);
  row.last_response = checked;
  if (!row.first_response) row.first_response = checked;
  return true;
}

}  // namespace

void Resume(const CrawlFile& file, dht::Crawler& crawler) {
  std::vector<const CrawlRow*> rows;
  for (const CrawlRow& row : file.rows) {
    if (row.state != NodeState::kUndialable) rows.push_back(&row);
  }
  std::ranges::stable_sort(rows, {}, [](const CrawlRow* row) {
    return row->answered() && !row->complete ? std::nullopt : row->last_check;
  });
  // Peers wrote these records, not the user. A public node that names a private address in its own
  // must not have us dial it, so the relay rules hold as if a typical node had sent them.
  const auto source = TypicalAddress(rows);
  if (!source) return;
  for (const CrawlRow* row : rows) crawler.Add(row->record, *source);
}

CrawlFile Updated(const CrawlFile& before, const dht::Crawler& crawler,
                  const UpdateOptions& options) {
  const bool live_only = options.format == CrawlFormat::kNodesJson;
  const auto apply = [&](const dht::CrawledNode& node, CrawlRow& row) {
    const absl::Time checked = options.started + absl::FromChrono(node.settled - crawler.started());
    return Apply(node, absl::FromUnixSeconds(absl::ToUnixSeconds(checked)), options.neighbours,
                 row);
  };
  CrawlFile after{.unsigned_entries = before.unsigned_entries};
  absl::flat_hash_set<const dht::CrawledNode*> known;
  for (CrawlRow row : before.rows) {
    const dht::CrawledNode* node = crawler.census().Find(row.record.id());
    known.insert(node);
    if (node == nullptr || apply(*node, row) || !live_only) after.rows.push_back(std::move(row));
  }
  for (const dht::CrawledNode& node : crawler.census().nodes()) {
    if (known.contains(&node) || (live_only && node.state != NodeState::kAnswered) ||
        !options.filter.Passes(node.record)) {
      continue;
    }
    apply(node, after.rows.emplace_back(CrawlRow{node.record}));
  }
  std::ranges::sort(
      after.rows, {}, [](const CrawlRow& row) -> auto& { return row.record.id(); });
  return after;
}

}  // namespace kadgate::tools
