// Writes geth's nodes.json, and our NDJSON.

#include "absl/strings/str_cat.h"
#include "tools/crawl/formats.h"
#include "tools/output.h"

namespace kadgate::tools::formats {
namespace {

// As geth lays it out, so that a list under version control changes only where its nodes do.
std::string NodeEntry(const CrawlRow& row) {
  std::string text = "{";
  const auto add = [&](const std::string& key, const std::string& value) {
    absl::StrAppend(&text, text.size() > 1 ? "," : "", "\n        ", JsonObject::Quote(key), ": ",
                    value);
  };
  const auto add_time = [&](const char* key, const std::optional<absl::Time>& time) {
    add(key, JsonObject::Quote(FromTime(time.value_or(absl::UniversalEpoch()))));
  };
  add("seq", std::to_string(row.record.seq()));
  add("record", JsonObject::Quote(row.record.ToString()));
  if (row.score != 0) add("score", std::to_string(row.score));
  add_time("firstResponse", row.first_response);
  add_time("lastResponse", row.last_response);
  add_time("lastCheck", row.last_check);
  for (const auto& [key, value] : row.extras) add(key, value);
  return text + "\n    }";
}

}  // namespace

std::string FormatNodesJson(const CrawlFile& file) {
  std::map<NodeId, std::string> entries = file.unsigned_entries;
  for (const CrawlRow& row : file.rows) entries[row.record.id()] = NodeEntry(row);
  std::string text = "{";
  for (const auto& [id, entry] : entries) {
    absl::StrAppend(&text, text.size() > 1 ? "," : "", "\n    \"", id.ToString(), "\": ", entry);
  }
  return text + (entries.empty() ? "}" : "\n}");
}

std::string FormatNdjson(const CrawlFile& file) {
  std::string text;
  for (const CrawlRow& row : file.rows) {
    JsonObject line = DescribedJson(row.record, Fields::Decoded(row.record));
    const auto add_time = [&](const char* key, const std::optional<absl::Time>& time) {
      line.AddRaw(key, time ? JsonObject::Quote(FromTime(*time)) : "null");
    };
    line.Add("answered", row.answered()).Add("status", NameOf(row.state));
    line.Add("complete", row.complete);
    row.round_trip_ms ? line.Add("rtt_ms", *row.round_trip_ms) : line.AddRaw("rtt_ms", "null");
    line.Add("score", row.score);
    add_time("first_response", row.first_response);
    add_time("last_response", row.last_response);
    add_time("last_check", row.last_check);
    if (row.neighbours) {
      std::vector<std::string> ids;
      for (const NodeId& id : *row.neighbours) ids.push_back('"' + id.ToString() + '"');
      line.AddRaw("neighbours", JsonObject::Array(ids));
    }
    for (const auto& [key, value] : row.extras) line.AddRaw(key, value);
    absl::StrAppend(&text, line.Add("format", kCrawlFormatVersion).str(), "\n");
  }
  return text;
}

}  // namespace kadgate::tools::formats
