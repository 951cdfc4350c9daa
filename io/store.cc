#include "io/store.h"

#include <unistd.h>

#include <cstdio>
#include <ctime>

#include "absl/strings/str_cat.h"
#include "base/bytes.h"
#include "io/sqlite.h"

namespace kadgate::io {
namespace {

constexpr int64_t kApplicationId = 0x4b414447;  // "KADG"

constexpr const char* kSchema = R"(
  CREATE TABLE local (slot INTEGER PRIMARY KEY CHECK (slot = 1), record BLOB NOT NULL);
  CREATE TABLE peers (id BLOB PRIMARY KEY, record BLOB NOT NULL, last_seen INTEGER NOT NULL)
    WITHOUT ROWID;)";

// Made when first written to. Release 1 passes over a table that it does not know, so each of these
// has a version of its own and the file keeps its format.
constexpr const char* kEnodesSchema =
    "CREATE TABLE IF NOT EXISTS discv4_peers_1 "
    "(id BLOB PRIMARY KEY, url TEXT NOT NULL, last_seen INTEGER NOT NULL) WITHOUT ROWID";
constexpr const char* kPoolSchema =
    "CREATE TABLE IF NOT EXISTS pool_1 (id BLOB NOT NULL UNIQUE, record BLOB NOT NULL);"
    "CREATE TABLE IF NOT EXISTS pool_ages_1 "
    "(id BLOB PRIMARY KEY, ip BLOB NOT NULL, since INTEGER NOT NULL) WITHOUT ROWID";

// Verifying these takes the loop about a millisecond.
constexpr int kPoolRowsAtOnce = 16;

// Beyond a full pool, there is room for rows of an earlier run that have yet to be tried.
constexpr int kMaxPoolRows = 40000;

bool IsDamage(int result) { return result == SQLITE_CORRUPT || result == SQLITE_NOTADB; }

std::string FileUri(const std::string& path) {
  std::string uri = "file:";
  for (uint8_t byte : AsBytes(path)) uri += "%" + ToHex({&byte, 1});
  return uri;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> Store::Open(std::string path, LogCallback log) {
  std::unique_ptr<Store> store(new Store(std::move(path), std::move(log)));
  const int result = store->OpenForWriting();
  if (store->version_ > kFormatVersion) {
    return absl::InvalidArgumentError(absl::StrCat(
        store->path_, " has format ", store->version_, ", and this release reads up to ",
        kFormatVersion, "; run the release that wrote it, or move the file away"));
  }
  store->Report(result);
  return store;
}

Store::~Store() { sqlite3_close(db_); }

// With one process and an exclusive mode, the write-ahead log needs no shared memory file, so it
// can be read on a read-only disk.
int Store::Connect(bool writable) {
  sqlite3_close(db_);
  const bool has_log = access((path_ + "-wal").c_str(), F_OK) == 0;
  const std::string uri = FileUri(path_) + (writable || has_log ? "" : "?immutable=1");
  const int mode = writable ? SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE : SQLITE_OPEN_READONLY;
  int result = sqlite3_open_v2(uri.c_str(), &db_, mode | SQLITE_OPEN_URI, "unix-none");
  if (result == SQLITE_OK) result = Execute(db_, "PRAGMA locking_mode = EXCLUSIVE");
  return result == SQLITE_OK ? Inspect() : result;
}

int Store::Inspect() {
  Statement facts(db_,
                  "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema), "
                  "(SELECT quick_check FROM pragma_quick_check) "
                  "FROM pragma_application_id, pragma_user_version");
  if (!facts.NextRow()) return facts.result() == SQLITE_ERROR ? SQLITE_CORRUPT : facts.result();
  const bool ours = facts.Number(0) == kApplicationId;
  version_ = ours ? facts.Number(1) : 0;
  if (version_ > kFormatVersion) return SQLITE_MISMATCH;
  if (!ours && facts.Number(2) == 0) return SQLITE_OK;  // New.
  const bool whole = version_ >= 1 && AsText(facts.Blob(3)) == "ok" &&
                     Statement(db_,
                               "SELECT local.record, id, peers.record, last_seen "
                               "FROM local, peers")
                             .result() == SQLITE_OK;
  return whole ? SQLITE_OK : SQLITE_CORRUPT;
}

int Store::OpenForWriting() {
  int result = Connect(true);
  if (IsDamage(result)) {
    SetAside();
    result = Connect(true);
  }
  // A commit then survives kill -9 without waiting for the disk.
  if (result == SQLITE_OK) {
    result = Execute(db_, "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL");
  }
  if (result == SQLITE_OK && version_ == 0) {
    result =
        Execute(db_, absl::StrCat("BEGIN;", kSchema, "PRAGMA application_id = ", kApplicationId,
                                  "; PRAGMA user_version = ", kFormatVersion, "; COMMIT"));
  }
  if (result == SQLITE_OK && sqlite3_db_readonly(db_, "main") != 0) result = SQLITE_READONLY;
  writable_ = result == SQLITE_OK;
  if (!writable_) Connect(false);
  return result;
}

void Store::SetAside() {
  // Renamed first, since closing would fold the log into the damaged file.
  std::string aside;
  for (std::time_t stamp = std::time(nullptr); aside.empty() || access(aside.c_str(), F_OK) == 0;) {
    aside = absl::StrCat(path_, ".damaged-", stamp++);
  }
  sqlite3_db_config(db_, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr);
  if (std::rename(path_.c_str(), aside.c_str()) != 0) return;
  std::rename((path_ + "-wal").c_str(), (aside + "-wal").c_str());
  if (log_) {
    log_(LogLevel::kWarning, absl::StrCat(path_, " is damaged and has been set aside as ", aside,
                                          "; starting with an empty one"));
  }
}

std::vector<Record> Store::Select(const std::string& sql) {
  std::vector<Record> records;
  for (Statement rows(db_, sql); rows.NextRow();) {
    if (auto record = Record::Decode(rows.Blob(0)); record.ok()) records.push_back(*record);
  }
  return records;
}

std::optional<Record> Store::LoadRecord() {
  const std::vector<Record> records = Select("SELECT record FROM local");
  return records.empty() ? std::nullopt : std::optional(records.front());
}

std::vector<Record> Store::LoadPeers(int count) {
  return Select(absl::StrCat("SELECT record FROM peers ORDER BY last_seen DESC LIMIT ", count));
}

bool Store::SaveRecord(const Record& record) {
  const bool saved = Write([&] {
    Statement replace(db_, "REPLACE INTO local VALUES (1, ?)");
    replace.With(record.encoded()).NextRow();
    return replace.result();
  });
  // Onto the disk itself: after a power cut, an older record would come back with its older number.
  if (saved) sqlite3_wal_checkpoint(db_, nullptr);
  return saved;
}

bool Store::SavePeers(const std::vector<Record>& peers, uint64_t unix_ms) {
  return Write([&] {
    Statement replace(db_, absl::StrCat("REPLACE INTO peers VALUES (?, ?, ", unix_ms, ")"));
    for (const Record& peer : peers) replace.With(peer.id().bytes, peer.encoded()).NextRow();
    return replace.result() != SQLITE_OK ? replace.result() : KeepLatest("peers");
  });
}

std::vector<wire::Enode> Store::LoadEnodes(int count) {
  std::vector<wire::Enode> peers;
  Statement rows(db_, "SELECT url FROM discv4_peers_1 ORDER BY last_seen DESC LIMIT ?");
  for (rows.With(count); rows.NextRow();) {
    if (const auto peer = wire::Enode::Parse(AsText(rows.Blob(0))); peer.ok())
      peers.push_back(*peer);
  }
  return peers;
}

bool Store::SaveEnodes(const std::vector<wire::Enode>& peers, uint64_t unix_ms) {
  return Write([&] {
    if (const int result = Execute(db_, kEnodesSchema); result != SQLITE_OK) return result;
    Statement replace(db_, "REPLACE INTO discv4_peers_1 VALUES (?, CAST(? AS TEXT), ?)");
    for (const wire::Enode& peer : peers) {
      replace.With(peer.id().bytes, AsBytes(peer.ToString()), unix_ms).NextRow();
    }
    return replace.result() != SQLITE_OK ? replace.result() : KeepLatest("discv4_peers_1");
  });
}

int Store::KeepLatest(const char* table) {
  return Execute(db_, absl::StrCat("DELETE FROM ", table, " WHERE id NOT IN (SELECT id FROM ",
                                   table, " ORDER BY last_seen DESC LIMIT ", kMaxPeers, ")"));
}

std::function<std::vector<Record>()> Store::ReadPool() {
  Statement last(db_, "SELECT max(rowid) FROM pool_1");
  return [this, end = last.NextRow() ? last.Number(0) : 0, after = int64_t{0}]() mutable {
    std::vector<Record> records;
    Statement rows(db_,
                   "SELECT rowid, record FROM pool_1 WHERE rowid > ? AND rowid <= ? ORDER BY 1");
    for (rows.With(after, end); records.size() < kPoolRowsAtOnce && rows.NextRow();) {
      after = rows.Number(0);
      if (auto record = Record::Decode(rows.Blob(1)); record.ok()) records.push_back(*record);
    }
    return records;
  };
}

std::optional<Store::Age> Store::LoadAge(const NodeId& id) {
  // An earlier release may have removed the node, and left its age behind.
  Statement row(db_, "SELECT ip, since FROM pool_ages_1 JOIN pool_1 USING (id) WHERE id = ?");
  if (!row.With(id.bytes).NextRow()) return std::nullopt;
  const auto ip = IpAddress::FromBytes(row.Blob(0));
  return ip ? std::optional(Age{*ip, static_cast<uint64_t>(row.Number(1))}) : std::nullopt;
}

bool Store::SavePool(const std::vector<PoolChange>& changes) {
  return Write([&] {
    if (const int result = Execute(db_, kPoolSchema); result != SQLITE_OK) return result;
    Statement put(db_, "INSERT INTO pool_1 VALUES (?1, ?2) ON CONFLICT DO UPDATE SET record = ?2");
    Statement put_age(db_, "REPLACE INTO pool_ages_1 VALUES (?, ?, ?)");
    Statement erase(db_, "DELETE FROM pool_1 WHERE id = ?");
    Statement erase_age(db_, "DELETE FROM pool_ages_1 WHERE id = ?");
    for (const auto& [id, record, age] : changes) {
      if (record) {
        put.With(id.bytes, record->encoded()).NextRow();
        put_age.With(id.bytes, age.ip.bytes(), age.since_unix_ms).NextRow();
      } else {
        for (Statement* each : {&erase, &erase_age}) each->With(id.bytes).NextRow();
      }
    }
    for (const Statement* each : {&put, &put_age, &erase, &erase_age}) {
      if (each->result() != SQLITE_OK) return each->result();
    }
    const std::string oldest = absl::StrCat(
        " WHERE id IN (SELECT id FROM pool_1 ORDER BY rowid "
        "LIMIT max(0, (SELECT count(*) FROM pool_1) - ",
        kMaxPoolRows, "));");
    return Execute(db_,
                   absl::StrCat("DELETE FROM pool_ages_1", oldest, "DELETE FROM pool_1", oldest));
  });
}

bool Store::Write(const std::function<int()>& changes) {
  int result = writable_ ? SQLITE_OK : OpenForWriting();
  if (result == SQLITE_OK) result = Execute(db_, "BEGIN");
  if (result == SQLITE_OK) result = changes();
  if (result == SQLITE_OK) result = Execute(db_, "COMMIT");
  if (result != SQLITE_OK) {
    Execute(db_, "ROLLBACK");
    writable_ = false;  // The next write opens the file afresh.
  }
  Report(result);
  return healthy_;
}

void Store::Report(int result) {
  const bool healthy = result == SQLITE_OK;
  if (std::exchange(healthy_, healthy) == healthy || !log_) return;
  if (healthy) return log_(LogLevel::kInfo, path_ + " can be written again");
  log_(LogLevel::kWarning, absl::StrCat("cannot write ", path_, ": ", sqlite3_errstr(result),
                                        "; the node keeps serving, and what was stored is kept"));
}

}  // namespace kadgate::io
