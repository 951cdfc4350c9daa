#include "tools/monitor/overview.h"

#include "absl/strings/escaping.h"
#include "absl/strings/strip.h"
#include "base/json.h"

namespace kadgate::tools::monitor {
namespace {

using base::JsonObject;

constexpr int64_t kHour = 3600;
constexpr int64_t kDay = 24 * kHour;
constexpr int64_t kMostPoints = 120;

// Round times between points.
constexpr auto kSteps = std::to_array<int64_t>(
    {1, 2, 5, 10, 30, 60, 120, 300, 600, 900, kHour, 3 * kHour, 6 * kHour, 12 * kHour, kDay});

// Forks are read from the stored records, since the columns lack the next version and `nfd`. Each
// was verified before it was stored, and doing so again would take seconds.
int ReadSurvey(sqlite3* db, std::shared_ptr<const ethereum::Chain> chain, Overview& overview) {
  io::Statement rows(
      db,
      "SELECT id, ip, entries_sampled, entries_dead, iif(network IS NULL, '', record), "
      "client, version, country, asn, operator FROM nodes WHERE live");
  StatsBuilder builder(std::move(chain), overview.time * 1000);
  std::string record;
  builder.Expect(overview.nodes);
  while (rows.NextRow()) {
    const auto id = NodeId::Parse(rows.Text(0));
    const auto ip = IpAddress::Parse(rows.Text(1));
    if (!id || !ip) continue;
    const std::string_view text = AsText(rows.Blob(4));
    if (!absl::WebSafeBase64Unescape(absl::StripPrefix({text.data(), text.size()}, "enr:"),
                                     &record)) {
      record.clear();
    }
    const auto entry =
        builder.Add({*id, *ip, static_cast<int>(rows.Number(2)), static_cast<int>(rows.Number(3))},
                    AsBytes(record), {.client = rows.Text(5), .version = rows.Text(6)},
                    {rows.Text(7), rows.Number(8), rows.Text(9)});
    if (entry)
      overview.nodes_by_entry[*entry].push_back(LoadBigEndian(ByteView(id->bytes).first(8)));
  }
  overview.survey = std::move(builder).Finish();
  return rows.result();
}

// The samples from `since` to `now`, in steps of at least `finest`. Old ones may be `coarsest`
// apart.
int ReadSeries(sqlite3* db, int64_t since, int64_t now, int64_t finest, int64_t coarsest,
               std::string& json) {
  io::Statement length(db,
                       "SELECT max(time) - min(time) FROM samples WHERE time BETWEEN ?1 AND ?2");
  if (!length.With(since, now).NextRow()) return length.result();
  const int64_t least = std::max(finest, length.Number(0) / kMostPoints);
  const auto* round = std::ranges::lower_bound(kSteps, least);
  const int64_t step = round != kSteps.end() ? *round : (least / kDay + 1) * kDay;
  io::Statement rows(db,
                     "SELECT time / ?2 * ?2, round(avg(live)), sum(joins), sum(departures) "
                     "FROM samples WHERE time BETWEEN ?1 AND ?3 GROUP BY 1");
  std::vector<std::string> points;
  for (rows.With(since, step, now); rows.NextRow();) {
    JsonObject point;
    point.Add("time", rows.Number(0)).Add("live", rows.Number(1));
    points.push_back(point.Add("joined", rows.Number(2)).Add("left", rows.Number(3)).str());
  }
  json = JsonObject()
             .Add("step", step)
             .Add("longest_gap", std::max(2 * step, coarsest))
             .AddRaw("points", JsonObject::Array(points))
             .str();
  return rows.result();
}

int ReadCounts(sqlite3* db, Overview& overview) {
  io::Statement nodes(db, "SELECT count(*) FROM nodes");
  if (!nodes.NextRow()) return nodes.result();
  overview.nodes = nodes.Number(0);
  io::Statement crawl(db, "SELECT ended, found, answered FROM crawls ORDER BY rowid DESC LIMIT 1");
  if (crawl.NextRow()) overview.last_crawl = {crawl.Number(0), crawl.Number(1), crawl.Number(2)};
  return crawl.result();
}

}  // namespace

absl::StatusOr<Overview> Overview::Of(Database& database, int64_t now, int64_t period,
                                      std::shared_ptr<const ethereum::Chain> chain) {
  sqlite3* db = database.get();
  Overview overview{.time = now};
  std::string day;
  std::string all;
  int result = ReadCounts(db, overview);
  if (result == SQLITE_OK) result = ReadSurvey(db, std::move(chain), overview);
  if (result == SQLITE_OK) result = ReadSeries(db, now - kDay, now, period, 0, day);
  if (result == SQLITE_OK) result = ReadSeries(db, 0, now, period, kDay, all);
  if (result != SQLITE_OK) return database.StatusOf(result);
  overview.history_json = JsonObject().AddRaw("day", day).AddRaw("all", all).str();
  return overview;
}

}  // namespace kadgate::tools::monitor
