#include "tools/crawl/update.h"

#include <unordered_map>

#include "tools/output.h"

namespace kadgate::tools {
namespace {

// What a node itself gives is its record, whatever its `seq`: some clients start that over. Others
// go on relaying the old one, so the higher `seq` wins only over a node that has stopped answering.
bool Replaces(const CrawledNode& node, const CrawlRow& row) {
  if (node.state == CrawlState::kAnswered) return true;
  return !row.answered() && node.record.seq() > row.record.seq();
}

// Returns whether the row belongs in a nodes.json, by geth's rule.
bool Apply(const CrawledNode& node, absl::Time checked, bool neighbours, CrawlRow& row) {
  if (Replaces(node, row)) row.record = node.record;
  if (node.state == CrawlState::kPending || node.state == CrawlState::kUndialable) {
    if (!row.last_check) row.state = node.state;
    return true;
  }
  row.state = node.state;
  row.complete = node.complete;
  row.last_check = checked;
  row.round_trip_ms.reset();
  if (node.state != CrawlState::kAnswered) {
    row.neighbours.reset();
    return std::exchange(row.score, row.score / 2) == 0 || row.score > 0;
  }
  if (node.round_trip > Duration()) row.round_trip_ms = Milliseconds(node.round_trip);
  if (neighbours && (node.complete || !row.neighbours)) row.neighbours = node.neighbours;
  row.score = std::min<int64_t>(row.score + 1, INT32_MAX);
  row.last_response = checked;
  if (!row.first_response) row.first_response = checked;
  return true;
}

}  // namespace

std::vector<Record> ResumeOrder(const CrawlFile& file) {
  std::vector<const CrawlRow*> rows;
  for (const CrawlRow& row : file.rows) {
    if (row.state != CrawlState::kUndialable) rows.push_back(&row);
  }
  std::ranges::stable_sort(rows, {}, [](const CrawlRow* row) {
    return row->answered() && !row->complete ? std::nullopt : row->last_check;
  });
  std::vector<Record> records;
  records.reserve(rows.size());
  for (const CrawlRow* row : rows) records.push_back(row->record);
  return records;
}

CrawlFile Updated(const CrawlFile& before, const CrawlResult& crawl, const UpdateOptions& options) {
  const bool live_only = options.format == CrawlFormat::kNodesJson;
  const auto apply = [&](const CrawledNode& node, CrawlRow& row) {
    if (options.findings != nullptr) {
      for (const auto& [name, text] : options.findings->Of(node))
        SetExtra(row, options.format, name, text);
    }
    const absl::Time checked = options.started + absl::FromChrono(node.checked);
    return Apply(node, absl::FromUnixSeconds(absl::ToUnixSeconds(checked)), options.neighbours,
                 row);
  };
  CrawlFile after{.unsigned_entries = before.unsigned_entries};
  std::unordered_map<NodeId, const CrawledNode*> not_in_file;
  for (const CrawledNode& node : crawl.nodes) not_in_file[node.record.id()] = &node;
  for (CrawlRow row : before.rows) {
    const auto seen = not_in_file.extract(row.record.id());
    if (!seen || apply(*seen.mapped(), row) || !live_only) after.rows.push_back(std::move(row));
  }
  for (const auto& [id, found] : not_in_file) {
    const CrawledNode& node = *found;
    if ((live_only && node.state != CrawlState::kAnswered) || !options.filter.Passes(node.record)) {
      continue;
    }
    apply(node, after.rows.emplace_back(CrawlRow{node.record}));
  }
  std::ranges::sort(
      after.rows, {}, [](const CrawlRow& row) -> auto& { return row.record.id(); });
  return after;
}

}  // namespace kadgate::tools
