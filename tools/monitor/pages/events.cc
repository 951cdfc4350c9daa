// The latest events. The file has no table of them: a spell begins with a join and ends with a
// departure, and each record but a node's first is an update.

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "tools/monitor/pages/history.h"

namespace kadgate::tools::monitor {
namespace {

struct EventSource {
  const char* name;
  const char* table;
  const char* time;
  const char* condition;
};

// In the order in which they can happen to a node within one second.
constexpr auto kEventSources = std::to_array<EventSource>({
    {"joined", "spells", "began", "1"},
    {"updated", "records", "seen",
     "EXISTS (SELECT 1 FROM records AS older WHERE older.id = records.id AND older.rowid < "
     "records.rowid)"},
    {"left", "spells", "ended", "1"},
});
constexpr int64_t kJoins = 0;
constexpr int64_t kUpdates = 1;
constexpr int64_t kDepartures = 2;

// An event's place among all, so that a page can end among the many of one second.
struct EventPosition {
  static std::optional<EventPosition> Parse(const std::string& text) {
    const std::vector<std::string> parts = absl::StrSplit(text, '.');
    EventPosition position;
    const bool valid = parts.size() == 3 && absl::SimpleAtoi(parts[0], &position.time) &&
                       absl::SimpleAtoi(parts[1], &position.source) &&
                       absl::SimpleAtoi(parts[2], &position.row);
    return valid ? std::optional(position) : std::nullopt;
  }
  std::string ToString() const { return absl::StrCat(time, ".", source, ".", row); }
  auto operator<=>(const EventPosition&) const = default;

  int64_t time = INT64_MAX;
  int64_t source = 0;
  int64_t row = 0;
};

// The IDs of the events' nodes. There is one more than fits a page, if another page follows.
using LatestEvents = std::map<EventPosition, std::string, std::greater<>>;

// Adds the events of one source that are older than `before`, as far as they are among the latest.
int MergeEvents(sqlite3* db, int64_t source, const EventPosition& before, LatestEvents& latest) {
  const auto& [name, table, time, condition] = kEventSources[source];
  io::Statement rows(db, absl::StrCat("SELECT ", time, ", rowid, id FROM ", table, " WHERE ", time,
                                      " BETWEEN ?1 AND ?2 AND (", time, " < ?2 OR rowid < ?3) AND ",
                                      condition, " ORDER BY 1 DESC, 2 DESC LIMIT ?4"));
  const int64_t oldest = latest.size() > kRowsOfAPage ? latest.rbegin()->first.time : 0;
  int64_t row = before.row;
  if (source != before.source) row = source < before.source ? INT64_MAX : INT64_MIN;
  for (rows.With(oldest, before.time, row, int64_t{kRowsOfAPage + 1}); rows.NextRow();) {
    latest[{rows.Number(0), source, rows.Number(1)}] = rows.Text(2);
    if (latest.size() > kRowsOfAPage + 1) latest.erase(std::prev(latest.end()));
  }
  return rows.result();
}

}  // namespace

absl::StatusOr<EventList> ReadEvents(Database& database, const http::Query& query) {
  // Most records are a node's first, so updates are costly to find. They are read last, and only
  // for the time that the page covers. For the same reason they cannot be asked for alone.
  std::vector<int64_t> sources = {kJoins, kDepartures, kUpdates};
  EventPosition before;
  for (const auto& [name, value] : query) {
    if (name == "event") {
      if (value != "joined" && value != "left")
        return absl::InvalidArgumentError("Give \"event\" as joined or left.");
      sources.assign(1, value == "joined" ? kJoins : kDepartures);
    } else if (name == "after") {
      const auto position = EventPosition::Parse(value);
      if (!position) return absl::InvalidArgumentError("Take \"after\" from the page before.");
      before = *position;
    } else {
      return UnknownParameter(name);
    }
  }
  LatestEvents latest;
  for (const int64_t source : sources) {
    const int result = MergeEvents(database.get(), source, before, latest);
    if (result != SQLITE_OK) return database.StatusOf(result);
  }
  EventList list;
  if (latest.size() > kRowsOfAPage) {
    latest.erase(std::prev(latest.end()));
    list.next.emplace(query)["after"] = latest.rbegin()->first.ToString();
  }
  for (const auto& [position, id] : latest) {
    auto node = ReadNodeRow(database, id);
    if (absl::IsNotFound(node.status())) continue;  // Its records can outlast a forgotten node.
    if (!node.ok()) return node.status();
    list.events.push_back({position.time, kEventSources[position.source].name, *std::move(node)});
  }
  return list;
}

}  // namespace kadgate::tools::monitor
