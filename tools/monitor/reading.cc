#include "tools/monitor/reading.h"

#include "absl/strings/str_cat.h"

namespace kadgate::tools::monitor {
namespace {

// From the first two columns: the ID and the record.
std::optional<Record> RecordIn(io::Statement& row, Problems& problems) {
  auto record = Record::Parse(row.Text(1));
  if (record.ok() && record->id().ToString() == row.Text(0)) return *std::move(record);
  problems.push_back(absl::StrCat("the record of node ", Printable(row.Text(0)), " is ",
                                  record.ok() ? "another's" : record.status().message()));
  return std::nullopt;
}

Duration Since(int64_t then, int64_t now) {
  return std::chrono::seconds(now - std::clamp<int64_t>(then, 0, now));
}

}  // namespace

absl::StatusOr<Resumed> ReadToResume(Database& database, int64_t now, Problems& problems) {
  io::Statement rows(database.get(),
                     "SELECT id, record, ip, port, live, live_since, last_seen, named FROM nodes "
                     "WHERE live OR last_seen > ?1 - 86400");
  Resumed resumed;
  for (rows.With(now); rows.NextRow();) {
    const auto record = RecordIn(rows, problems);
    if (!record) continue;
    const Endpoint endpoint{IpAddress::Parse(rows.Text(2)).value_or(IpAddress()),
                            static_cast<uint16_t>(rows.Number(3))};
    const bool live = rows.Number(4) != 0;
    resumed.nodes.push_back({*record, endpoint, live,
                             live ? Since(rows.Number(5), now) : Duration(),
                             Since(rows.Number(6), now)});
    if (live) resumed.named.emplace_back(record->id(), rows.Number(7));
  }
  if (rows.result() != SQLITE_OK) return database.StatusOf(rows.result());
  return resumed;
}

absl::StatusOr<std::vector<Record>> ReadRanked(const std::string& path, Crawled which,
                                               Problems& problems) {
  const auto database = Database::OpenToRead(path);
  if (!database.ok()) return database.status();
  io::Statement rows((*database)->get(),
                     "SELECT id, record FROM nodes WHERE live OR ?1 "
                     "ORDER BY live DESC, live_since, last_seen DESC, id");
  std::vector<Record> records;
  for (rows.With(which == Crawled::kAll); rows.NextRow();) {
    if (auto record = RecordIn(rows, problems)) records.push_back(*std::move(record));
  }
  if (rows.result() != SQLITE_OK) return (*database)->StatusOf(rows.result());
  return records;
}

}  // namespace kadgate::tools::monitor
