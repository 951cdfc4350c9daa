#include "tools/monitor/changes.h"

#include "ethereum/profile.h"

namespace kadgate::tools::monitor {
namespace {

// An empty text is stored as NULL.
constexpr const char* kNoteRecord =
    "INSERT INTO records SELECT ?1, ?2, ?3, ?4 "
    "WHERE ?4 IS NOT (SELECT record FROM nodes WHERE id = ?1)";
constexpr const char* kPutNode =
    "INSERT INTO nodes (id, first_seen, last_seen, live_since, live, seq, record, ip, port) "
    "VALUES (?1, ?2, ?2, ?2, 1, ?3, ?4, ?5, ?6) ON CONFLICT (id) DO UPDATE SET last_seen = ?2, "
    "live_since = coalesce(live_since, ?2), live = 1, seq = ?3, record = ?4, ip = ?5, port = ?6, "
    "country = iif(ip = ?5, country, NULL), asn = iif(ip = ?5, asn, NULL), "
    "operator = iif(ip = ?5, operator, NULL)";
constexpr const char* kBeginSpell =
    "INSERT INTO spells SELECT ?1, ?2, NULL "
    "WHERE NOT EXISTS (SELECT 1 FROM spells WHERE id = ?1 AND ended IS NULL)";
constexpr const char* kEndSpell =
    "UPDATE spells SET ended = max(began, ?2) WHERE id = ?1 AND ended IS NULL";
constexpr const char* kLeave =
    "UPDATE nodes SET live = 0, live_since = NULL, last_seen = max(last_seen, ?2) WHERE id = ?1";
constexpr const char* kAgentOf = "SELECT agent FROM nodes WHERE id = ?1";
constexpr const char* kNoteAgent =
    "INSERT INTO agents SELECT id, ?2, ?3 FROM nodes WHERE id = ?1 AND agent IS NOT ?3";
constexpr const char* kSetAgent = "UPDATE nodes SET named = ?2, agent = ?3 WHERE id = ?1";
constexpr const char* kSetClient =
    "UPDATE nodes SET client = nullif(?2, ''), version = nullif(?3, '') WHERE id = ?1";
constexpr const char* kSetNetwork =
    "UPDATE nodes SET network = nullif(?2, ''), chain = nullif(?3, ''), fork = nullif(?4, ''), "
    "next_fork = nullif(?5, '') WHERE id = ?1";
constexpr const char* kSetPlace =
    "UPDATE nodes SET country = nullif(?2, ''), asn = nullif(?3, 0), operator = nullif(?4, '') "
    "WHERE rowid = ?1";
constexpr const char* kRowOf = "SELECT rowid FROM nodes WHERE id = ?1";
constexpr const char* kSetCrawled =
    "UPDATE nodes SET last_seen = max(last_seen, ?2), rtt_ms = nullif(?3, 0) / 1000.0, "
    "entries_sampled = ?4, entries_dead = ?5 WHERE rowid = ?1 AND live";
constexpr const char* kNoteCrawl = "INSERT INTO crawls VALUES (?1, ?2, ?3)";

// Those whom the file's first crawl finds were there before.
constexpr const char* kSample =
    "INSERT INTO samples VALUES (?1, ?2, ?3 * EXISTS (SELECT 1 FROM crawls), ?4) "
    "ON CONFLICT (time) DO UPDATE SET live = ?2, joins = joins + excluded.joins, "
    "departures = departures + ?4";

// Within one transaction. After an error it does nothing more.
class Writer {
 public:
  Writer(sqlite3* db, int64_t period, const Geo* geo) : db_(db), period_(period), geo_(geo) {}

  int Write(const Change& change) {
    change_ = &change;
    std::visit([this](const auto& what) { Write(what); }, change.what);
    for (auto& [sql, statement] : statements_) statement.With();  // None may be open at the commit.
    return result_;
  }

 private:
  // Returns the statement if it has given a row.
  template <typename... Values>
  io::Statement* Run(const char* sql, const Values&... values) {
    if (result_ != SQLITE_OK) return nullptr;
    io::Statement& statement = statements_.try_emplace(sql, db_, sql).first->second;
    const bool has_row = statement.With(values...).NextRow();
    result_ = statement.result();
    return has_row ? &statement : nullptr;
  }

  void Write(const NodeEvent& event) {
    const Record& record = event.node.record;
    const Endpoint& endpoint = event.node.endpoint;
    const std::string id = record.id().ToString();
    const int64_t time = LastSeen(change_->time, event.node);
    Sample(event.kind == NodeEvent::kJoined, event.kind == NodeEvent::kLeft);
    if (event.kind == NodeEvent::kLeft) {
      Run(kEndSpell, id, time);
      Run(kLeave, id, time);
      return;
    }
    const auto seq = static_cast<int64_t>(std::min<uint64_t>(record.seq(), INT64_MAX));
    const std::string text = record.ToString();
    Run(kNoteRecord, id, time, seq, text);
    Run(kPutNode, id, time, seq, text, endpoint.ip.ToString(), endpoint.port);
    Run(kBeginSpell, id, time);
    io::Statement* agent = Run(kAgentOf, id);
    const auto profile = ethereum::Profile::Of(record, agent != nullptr ? agent->Text(0) : "");
    Run(kSetClient, id, profile.client, profile.version);
    Run(kSetNetwork, id, profile.network, profile.chain, profile.fork, profile.next_fork);
    if (geo_ != nullptr) SetPlace(RowOf(record), endpoint.ip);
  }

  void Write(const Named& named) {
    const std::string id = named.record.id().ToString();
    const auto profile = ethereum::Profile::Of(named.record, named.agent);
    Run(kNoteAgent, id, change_->time, named.agent);
    Run(kSetAgent, id, change_->time, named.agent);
    Run(kSetClient, id, profile.client, profile.version);
  }

  // In the order of the rows, so that each page is read and written once.
  void Write(const CrawlEnd& crawled) {
    if (crawled.answered == 0) return;
    const MonitoredCrawl& crawl = crawled.crawl;
    std::vector<std::pair<int64_t, const CrawledNode*>> rows;
    rows.reserve(crawl.answered.size());
    for (const CrawledNode& node : crawl.answered) {
      rows.emplace_back(RowOf(node.record), &node);
    }
    std::ranges::sort(rows);
    for (const auto& [row, node] : rows) {
      Run(kSetCrawled, row,
          change_->time - (crawl.elapsed - node->checked) / std::chrono::seconds(1),
          node->round_trip.count(), node->entries_sampled, node->entries_silent);
      if (geo_ != nullptr) SetPlace(row, node->endpoint.ip);
    }
    Run(kNoteCrawl, change_->time, static_cast<int64_t>(crawl.found),
        static_cast<int64_t>(crawled.answered));
  }

  void Write(const Heartbeat& /*beat*/) { Sample(false, false); }

  void Sample(bool joined, bool left) {
    Run(kSample, change_->time / period_ * period_, change_->live, joined, left);
  }

  int64_t RowOf(const Record& record) {
    io::Statement* row = Run(kRowOf, record.id().ToString());
    return row != nullptr ? row->Number(0) : -1;
  }

  void SetPlace(int64_t row, const IpAddress& ip) {
    const Place place = geo_->Find(ip);
    Run(kSetPlace, row, place.country, place.asn, place.owner);
  }

  sqlite3* db_;
  const int64_t period_;
  const Geo* geo_;
  std::map<const char*, io::Statement> statements_;
  const Change* change_ = nullptr;
  int result_ = SQLITE_OK;
};

}  // namespace

absl::Status Store(Database& database, std::span<const Change> changes, int64_t period,
                   const Geo* geo) {
  Writer writer(database.get(), period, geo);
  return database.Transaction([&] {
    int result = SQLITE_OK;
    for (const Change& change : changes) result = writer.Write(change);
    return result;
  });
}

}  // namespace kadgate::tools::monitor
