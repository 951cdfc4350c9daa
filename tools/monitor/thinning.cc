#include "tools/monitor/thinning.h"

#include "absl/strings/str_replace.h"

namespace kadgate::tools::monitor {
namespace {

// $cutoff is the start of the oldest day that is kept, and $newest the time of the last sample.
constexpr const char* kBounds =
    "SELECT coalesce((SELECT DISTINCT time / 86400 * 86400 FROM samples WHERE time <= ?2 "
    "ORDER BY 1 DESC LIMIT 1 OFFSET ?1), 0), "
    "coalesce((SELECT max(time) FROM samples WHERE time <= ?2), 0)";

constexpr const char* kForgetNodes = R"(
DELETE FROM nodes WHERE NOT live AND last_seen < $cutoff;
DELETE FROM spells WHERE ended < $cutoff;
DELETE FROM crawls WHERE ended < $cutoff OR rowid <= (SELECT max(rowid) FROM crawls) - 10000;
)";

// A row is needed until the next one of its node has taken its place.
constexpr const char* kForgetReplaced = R"(
DELETE FROM $table WHERE seen < $cutoff AND (
  NOT EXISTS (SELECT 1 FROM nodes WHERE nodes.id = $table.id) OR
  EXISTS (SELECT 1 FROM $table AS next
          WHERE next.id = $table.id AND next.rowid > $table.rowid AND next.seen < $cutoff));
)";

constexpr const char* kCap = R"(
DELETE FROM $table WHERE rowid IN (
  SELECT rowid FROM (
    SELECT rowid, row_number() OVER (PARTITION BY id ORDER BY rowid DESC) AS place FROM $table
    WHERE id IN (SELECT id FROM $table GROUP BY id HAVING count(*) > $most))
  WHERE place > $most);
)";

constexpr const char* kMergeSamples = R"(
REPLACE INTO samples SELECT time / $step * $step, round(avg(live)), sum(joins), sum(departures)
  FROM samples WHERE time < $before / $step * $step GROUP BY 1 HAVING max(time % $step) > 0;
DELETE FROM samples WHERE time < $before / $step * $step AND time % $step > 0;
)";

}  // namespace

absl::Status Thin(Database& database, int days, int64_t now) {
  std::string script = kForgetNodes;
  for (const char* table : {"records", "agents"}) {
    script += absl::StrReplaceAll(kForgetReplaced, {{"$table", table}});
  }
  for (const char* table : {"spells", "records", "agents"}) {
    script += absl::StrReplaceAll(kCap, {{"$table", table}});
  }
  script +=
      absl::StrReplaceAll(kMergeSamples, {{"$step", "3600"}, {"$before", "($newest - 86400)"}});
  script += absl::StrReplaceAll(kMergeSamples, {{"$step", "86400"}, {"$before", "$cutoff"}});
  {
    io::Statement bounds(database.get(), kBounds);
    if (!bounds.With(days, now).NextRow()) return database.StatusOf(bounds.result());
    absl::StrReplaceAll({{"$cutoff", std::to_string(bounds.Number(0))},
                         {"$newest", std::to_string(bounds.Number(1))},
                         {"$most", std::to_string(kMostOfANode)}},
                        &script);
  }
  return database.Transaction([&] { return io::Execute(database.get(), script); });
}

}  // namespace kadgate::tools::monitor
