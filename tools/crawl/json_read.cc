// Reads geth's nodes.json, and our NDJSON.

#include <nlohmann/json.hpp>

#include "absl/strings/str_cat.h"
#include "base/bytes.h"
#include "ethereum/fields.h"
#include "tools/crawl/formats.h"

namespace kadgate::tools::formats {
namespace {

using Json = nlohmann::json;

// Copying and writing a value recurse.
constexpr int kMaxDepth = 32;

void CheckDepth(std::string_view text) {
  int depth = 0;
  bool quoted = false;
  for (size_t i = 0; i < text.size(); ++i) {
    const char c = text[i];
    if (quoted && c == '\\') ++i;
    if (c == '"') quoted = !quoted;
    if (!quoted) depth += (c == '[' || c == '{' ? 1 : 0) - (c == ']' || c == '}' ? 1 : 0);
    if (depth > kMaxDepth) throw Fault("it nests too deeply");
  }
}

Json ParseObject(std::string_view text) {
  CheckDepth(text);
  try {
    Json value = Json::parse(text.begin(), text.end());
    if (!value.is_object()) throw Fault("it is not a JSON object");
    return value;
  } catch (const Json::exception& error) {
    // Less the library's own code for the error.
    const std::string_view cause = error.what();
    throw Fault("it is not JSON: " + Printable(cause.substr(cause.find(']') + 2, 200)));
  }
}

// Takes members out of an object, so that those left are the user's. Null counts as absent.
class Members {
 public:
  explicit Members(Json object) : object_(std::move(object)) {
    if (!object_.is_object()) throw Fault("it is not a JSON object");
  }

  Json Take(const char* key) {
    const auto found = object_.find(key);
    if (found == object_.end()) return nullptr;
    Json value = std::move(*found);
    object_.erase(found);
    return value;
  }

  template <typename T>
  std::optional<T> Take(const char* key, bool (Json::*is_right)() const noexcept,
                        const char* kind) {
    const Json value = Take(key);
    if (value.is_null()) return std::nullopt;
    if (!(value.*is_right)()) throw Fault(absl::StrCat("\"", key, "\" is not ", kind));
    return value.get<T>();
  }

  std::optional<std::string> Text(const char* key) {
    return Take<std::string>(key, &Json::is_string, "a string");
  }

  std::optional<int64_t> Whole(const char* key) {
    return Take<int64_t>(key, &Json::is_number_integer, "a whole number");
  }

  std::optional<absl::Time> Time(const char* key) { return ToTime(Text(key).value_or("")); }

  std::string RecordText() {
    auto text = Text("record");
    if (!text) throw Fault("it has no \"record\"");
    return *std::move(text);
  }

  // For a key that we write and never read. A value other than `ours` stays, under another name.
  void TakeDerived(const char* key, const Json& ours, Renamed& renamed) {
    Json value = Take(key);
    if (value.is_null() || value == ours) return;
    std::string name = std::string(kOwnPrefix) + key;
    while (object_.contains(name)) name.insert(0, kOwnPrefix);
    object_[name] = std::move(value);
    renamed[key] = name;
  }

  void LeaveRestIn(CrawlRow& row) const {
    for (const auto& item : object_.items())
      row.extras.emplace_back(item.key(), item.value().dump());
  }

 private:
  Json object_;
};

void ReadNode(const NodeId& id, const Json& entry, CrawlFile& file) {
  Members members(entry);
  const std::string text = members.RecordText();
  if (text.starts_with("enode://")) {
    file.unsigned_entries[id] = entry.dump();
    return;
  }
  CrawlRow row{ToRecord(text)};
  if (row.record.id() != id) throw Fault("its record is another node's");
  members.TakeDerived("seq", row.record.seq(), file.renamed);
  row.score = ToScore(members.Whole("score").value_or(0));
  row.first_response = members.Time("firstResponse");
  row.last_response = members.Time("lastResponse");
  row.last_check = members.Time("lastCheck");
  members.LeaveRestIn(row);
  file.rows.push_back(std::move(row));
}

void TakeDerivedKeys(const CrawlRow& row, Members& members, Renamed& renamed) {
  members.TakeDerived("id", row.record.id().ToString(), renamed);
  members.TakeDerived("seq", row.record.seq(), renamed);
  if (!row.foreign) {  // Another release may have written these otherwise.
    for (const char* key : {"answered", "entries", "decoded"}) members.Take(key);
    return;
  }
  const auto parsed = [](const ethereum::Fields& fields) {
    return Json::parse(fields.ToJson(), nullptr, false);
  };
  members.TakeDerived("answered", row.answered(), renamed);
  members.TakeDerived("entries", parsed(ethereum::Fields::Entries(row.record)), renamed);
  members.TakeDerived("decoded", parsed(ethereum::Fields::Decoded(row.record)), renamed);
}

CrawlRow ReadLine(std::string_view line, Renamed& renamed) {
  Members members(ParseObject(line));
  const auto format = members.Whole("format");
  CheckVersion(format.value_or(kCrawlFormatVersion));
  CrawlRow row{ToRecord(members.RecordText())};
  row.foreign = !format;
  row.state = ToState(members.Text("status").value_or("pending"));
  row.complete = members.Take<bool>("complete", &Json::is_boolean, "true or false").value_or(false);
  row.round_trip_ms = members.Take<double>("rtt_ms", &Json::is_number, "a number");
  row.score = ToScore(members.Whole("score").value_or(0));
  row.first_response = members.Time("first_response");
  row.last_response = members.Time("last_response");
  row.last_check = members.Time("last_check");
  if (const auto ids = members.Take<Json>("neighbours", &Json::is_array, "a list")) {
    row.neighbours.emplace();
    for (const Json& id : *ids) {
      row.neighbours->push_back(ToNodeId(id.is_string() ? id.get<std::string>() : id.dump()));
    }
  }
  TakeDerivedKeys(row, members, renamed);
  members.LeaveRestIn(row);
  return row;
}

}  // namespace

CrawlFile ParseNodesJson(std::string_view text, Problems* passed_over) {
  CrawlFile file;
  const Json nodes = ParseObject(text);
  for (const auto& item : nodes.items()) {
    const NodeId id = ToNodeId(item.key());
    try {
      ReadNode(id, item.value(), file);
    } catch (const Fault& fault) {
      PassOver("node " + id.ToString(), fault, passed_over);
    }
  }
  return file;
}

CrawlFile ParseNdjson(std::string_view text, Problems* passed_over) {
  CrawlFile file;
  for (size_t number = 1; !text.empty(); ++number) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    if (line.find_first_not_of(" \t\r") == std::string_view::npos) continue;
    try {
      file.rows.push_back(ReadLine(line, file.renamed));
    } catch (const Fault& fault) {
      PassOver(absl::StrCat("line ", number), fault, passed_over);
    }
  }
  return file;
}

}  // namespace kadgate::tools::formats
