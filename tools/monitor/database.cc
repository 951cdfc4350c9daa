#include "tools/monitor/database.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstring>
#include <ctime>
#include <filesystem>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_replace.h"
#include "base/files.h"

namespace kadgate::tools::monitor {
namespace {

constexpr int kApplicationId = 0x6b676d6e;  // "kgmn"
constexpr int kBusyTimeoutMs = 2000;
constexpr std::string_view kMagic = "SQLite format 3";

// The comments stay in the file, where `.schema` shows them.
constexpr const char* kSchema = R"(
CREATE TABLE nodes (  -- Each node that has answered. All times are Unix seconds.
  id TEXT NOT NULL UNIQUE,
  record TEXT NOT NULL,
  seq INTEGER NOT NULL,
  ip TEXT NOT NULL,  -- Where it last answered.
  port INTEGER NOT NULL,
  live INTEGER NOT NULL,
  first_seen INTEGER NOT NULL,
  last_seen INTEGER NOT NULL,  -- For a live node, as of the last crawl.
  live_since INTEGER,
  rtt_ms REAL,
  entries_sampled INTEGER,  -- Of its table, in the last crawl.
  entries_dead INTEGER,
  network TEXT,
  chain TEXT,
  fork TEXT,
  next_fork TEXT,
  agent TEXT,  -- The name that it told.
  named INTEGER,  -- When it last did.
  client TEXT,
  version TEXT,
  country TEXT,
  asn INTEGER,
  operator TEXT
);
CREATE TABLE spells (  -- Of uptime. That of a live node has no end.
  id TEXT NOT NULL,
  began INTEGER NOT NULL,
  ended INTEGER
);
CREATE TABLE records (  -- Each record that a node has had, from when it was first seen.
  id TEXT NOT NULL,
  seen INTEGER NOT NULL,
  seq INTEGER NOT NULL,
  record TEXT NOT NULL
);
CREATE TABLE agents (  -- Likewise, each name that it has told.
  id TEXT NOT NULL,
  seen INTEGER NOT NULL,
  agent TEXT NOT NULL
);
CREATE TABLE samples (  -- The network over time. There are none for when nobody watched.
  time INTEGER PRIMARY KEY,
  live INTEGER NOT NULL,
  joins INTEGER NOT NULL,
  departures INTEGER NOT NULL
);
CREATE TABLE crawls (
  ended INTEGER NOT NULL,
  found INTEGER NOT NULL,
  answered INTEGER NOT NULL
);
CREATE INDEX spells_by_id ON spells (id);
CREATE INDEX records_by_id ON records (id);
CREATE INDEX agents_by_id ON agents (id);
)";

// With a log, readers never wait for the monitor, and a kill loses no commit. Its two files are
// left in place, since a user who may only read could not make them.
constexpr const char* kSettings =
    "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA temp_store = MEMORY;"
    "PRAGMA journal_size_limit = 16777216; PRAGMA cache_size = -4096;";

absl::Status Refusal(const std::string& path, const absl::AlphaNum& cause) {
  return absl::InvalidArgumentError(absl::StrCat(path, ": ", cause));
}

}  // namespace

bool Database::IsSqlite(const std::string& path) {
  struct stat info {};
  return stat(path.c_str(), &info) == 0 && S_ISREG(info.st_mode) &&
         base::ReadFileStart(path, kMagic.size()).value_or("") == kMagic;
}

absl::StatusOr<std::unique_ptr<Database>> Database::OpenToWrite(const std::string& path) {
  std::unique_ptr<Database> database(new Database(path));
  if (absl::Status status = database->Lock(); !status.ok()) return status;
  if (absl::Status status = database->Connect(SQLITE_OPEN_READWRITE); !status.ok()) return status;
  const auto empty = database->CheckFormat();
  if (!empty.ok()) return empty.status();
  sqlite3* db = database->get();
  int keep_log = 1;
  sqlite3_file_control(db, nullptr, SQLITE_FCNTL_PERSIST_WAL, &keep_log);
  absl::Status status = database->StatusOf(io::Execute(db, kSettings));
  if (status.ok() && *empty) {
    status = database->Transaction([&] {
      return io::Execute(db, absl::StrCat(kSchema, "PRAGMA application_id = ", kApplicationId,
                                          "; PRAGMA user_version = ", kVersion));
    });
  }
  if (status.ok()) status = database->NoteFiles();
  if (!status.ok()) return status;
  return database;
}

absl::StatusOr<std::unique_ptr<Database>> Database::OpenToRead(const std::string& path) {
  std::unique_ptr<Database> database(new Database(path));
  if (absl::Status status = database->ConnectToRead(); !status.ok()) return status;
  const auto empty = database->CheckFormat();
  if (!empty.ok()) return empty.status();
  if (*empty) return Refusal(path, "it holds no history");
  return database;
}

// In this order, since closing any descriptor of the file drops SQLite's own locks.
Database::~Database() {
  sqlite3_close(db_);
  if (lock_ >= 0) close(lock_);
}

absl::Status Database::Lock() {
  struct stat info {};
  if (stat(path_.c_str(), &info) == 0) {
    if (!S_ISREG(info.st_mode)) return Refusal(path_, "it is not a regular file");
    // SQLite would take a file of one byte for an empty database.
    if (info.st_size > 0 && !IsSqlite(path_)) {
      return Refusal(path_, "it is not an SQLite file; the file is untouched: name another");
    }
  }
  lock_ = open(path_.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0666);
  if (lock_ < 0) return Refusal(path_, std::strerror(errno));
  if (flock(lock_, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK) return absl::OkStatus();
  return absl::FailedPreconditionError(path_ + ": another monitor is writing to it");
}

absl::Status Database::Connect(int flags, const std::string& parameters) {
  // So that SQLite finds no meaning in a name such as ":memory:" or "a?b".
  const std::string uri = absl::StrCat(
      path_.starts_with('/') ? "file://" : "file:./",
      absl::StrReplaceAll(path_, {{"%", "%25"}, {"?", "%3f"}, {"#", "%23"}}), "?", parameters);
  const int result =
      sqlite3_open_v2(uri.c_str(), &db_, flags | SQLITE_OPEN_URI | SQLITE_OPEN_NOMUTEX, nullptr);
  if (result == SQLITE_OK) sqlite3_busy_timeout(db_, kBusyTimeoutMs);
  return StatusOf(result);
}

// SQLite would make a -wal or -shm that is missing. Another user either cannot, or would own files
// that the monitor then cannot write. Nobody has the database open if one is missing, so it is read
// without locks: alone if there is no log, and else with the log's index in our own memory, which
// is where the exclusive mode keeps it.
absl::Status Database::ConnectToRead() {
  std::error_code error;
  const std::string real = std::filesystem::canonical(path_, error);
  const auto has = [&](const char* suffix) { return access((real + suffix).c_str(), F_OK) == 0; };
  if (error || (has("-wal") && has("-shm"))) return Connect(SQLITE_OPEN_READONLY);
  if (!has("-wal")) return Connect(SQLITE_OPEN_READONLY, "immutable=1");
  absl::Status status = Connect(SQLITE_OPEN_READONLY, "vfs=unix-none");
  if (!status.ok()) return status;
  sqlite3_db_config(db_, SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, 1, nullptr);
  return StatusOf(io::Execute(db_, "PRAGMA locking_mode = EXCLUSIVE"));
}

absl::Status Database::NoteFiles() {
  // A file that has just been given a log opens it at the next read.
  if (const auto read = CheckFormat(); !read.ok()) return read.status();
  for (const std::string& name : {path_, real_path() + "-wal", real_path() + "-shm"}) {
    struct stat info {};
    if (stat(name.c_str(), &info) == 0) files_.emplace_back(name, info);
  }
  return absl::OkStatus();
}

absl::Status Database::CheckInPlace() const {
  std::string start(kMagic.size(), '\0');
  if (pread(lock_, start.data(), start.size(), 0) >= 0 && start != kMagic) {
    return absl::DataLossError(path_ + ": it has been emptied or overwritten");
  }
  for (const auto& [name, opened] : files_) {
    struct stat now {};
    // Another error says nothing of where the file is.
    if (stat(name.c_str(), &now) == 0 ? now.st_dev != opened.st_dev || now.st_ino != opened.st_ino
                                      : errno == ENOENT || errno == ENOTDIR) {
      return absl::NotFoundError(name + " was deleted, moved or replaced");
    }
  }
  return absl::OkStatus();
}

absl::StatusOr<std::unique_ptr<Database>> Database::Recover() {
  // This makes a moved file whole, and leaves no log to be applied to one that took its place.
  sqlite3_wal_checkpoint_v2(db_, "main", SQLITE_CHECKPOINT_TRUNCATE, nullptr, nullptr);
  const std::string copy = absl::StrCat(real_path(), ".recovered-", std::time(nullptr));
  struct stat original {};
  fstat(lock_, &original);
  const int made = open(copy.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC,
                        (original.st_mode & 0666) | S_IRUSR | S_IWUSR);
  if (made < 0) return absl::UnavailableError(std::strerror(errno));
  close(made);
  io::Statement vacuum(db_, "VACUUM INTO ?1");
  vacuum.With(copy).NextRow();
  if (vacuum.result() == SQLITE_OK) return OpenToWrite(copy);
  unlink(copy.c_str());
  return absl::UnavailableError(sqlite3_errstr(vacuum.result()));
}

absl::StatusOr<bool> Database::CheckFormat() {
  io::Statement format(db_,
                       "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master) "
                       "FROM pragma_application_id, pragma_user_version");
  if (!format.NextRow()) return StatusOf(format.result());
  if (format.Number(0) == 0 && format.Number(2) == 0) return true;
  if (format.Number(0) != kApplicationId) {
    return Refusal(path_, "it is a database, but not one that `kadgate monitor` wrote");
  }
  if (format.Number(1) == kVersion) return false;
  return Refusal(path_, absl::StrCat("it has format ", format.Number(1),
                                     ", and this kadgate reads ", kVersion, "; use a newer one"));
}

absl::Status Database::StatusOf(int result) const {
  if (result == SQLITE_OK) return absl::OkStatus();
  const int error = sqlite3_system_errno(db_);
  const bool of_system = error != 0 && (result == SQLITE_IOERR || result == SQLITE_CANTOPEN);
  return absl::UnavailableError(absl::StrCat(
      path_, ": ", sqlite3_errcode(db_) == result ? sqlite3_errmsg(db_) : sqlite3_errstr(result),
      of_system ? absl::StrCat(" (", std::strerror(error), ")") : ""));
}

absl::Status Database::Transaction(const std::function<int()>& work) {
  int result = io::Execute(db_, "BEGIN IMMEDIATE");
  if (result == SQLITE_OK) result = work();
  if (result == SQLITE_OK) result = io::Execute(db_, "COMMIT");
  absl::Status status = StatusOf(result);
  if (status.ok()) return status;
  io::Execute(db_, "ROLLBACK");
  sqlite3_wal_checkpoint(db_, nullptr);  // The log can then start over in the room that it has.
  return status;
}

}  // namespace kadgate::tools::monitor
