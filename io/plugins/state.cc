#include "io/plugins/state.h"

#include <sqlite3.h>

#include "absl/strings/str_cat.h"

namespace kadgate::plugins {
namespace {

constexpr int kVersion = 1;
constexpr size_t kPageSize = 4096;

class Statement {
 public:
  template <typename... Values>
  Statement(sqlite3* database, const char* sql, const Values&... values) {
    sqlite3_prepare_v2(database, sql, -1, &statement_, nullptr);
    [[maybe_unused]] int index = 0;
    (Bind(++index, values), ...);
  }
  Statement(const Statement&) = delete;
  Statement& operator=(const Statement&) = delete;
  ~Statement() { sqlite3_finalize(statement_); }

  int Step() { return sqlite3_step(statement_); }
  sqlite3_stmt* get() const { return statement_; }

 private:
  void Bind(int index, int64_t value) { sqlite3_bind_int64(statement_, index, value); }

  void Bind(int index, ByteView value) {
    // A null pointer would bind NULL.
    const void* data = value.empty() ? static_cast<const void*>("") : value.data();
    sqlite3_bind_blob(statement_, index, data, value.size(), SQLITE_STATIC);
  }

  sqlite3_stmt* statement_ = nullptr;
};

}  // namespace

absl::StatusOr<State> State::Open(const std::string& path) {
  sqlite3* database = nullptr;
  const int opened = sqlite3_open(path.empty() ? ":memory:" : path.c_str(), &database);
  State state;
  state.database_ = {database, sqlite3_close};
  const auto failure = [&](const std::string& cause) {
    return absl::FailedPreconditionError(absl::StrCat("cannot use ", path, ": ", cause));
  };
  if (opened != SQLITE_OK) return failure(sqlite3_errmsg(database));
  {
    Statement version(database, "PRAGMA user_version");
    if (version.Step() != SQLITE_ROW) return failure(sqlite3_errmsg(database));
    if (sqlite3_column_int(version.get(), 0) > kVersion) return failure("a later kadgate wrote it");
  }
  const std::string setup = absl::StrCat(
      "PRAGMA page_size = ", kPageSize, "; PRAGMA max_page_count = ", kMaxBytes / kPageSize,
      "; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; BEGIN;"
      "CREATE TABLE IF NOT EXISTS state("
      "  key BLOB PRIMARY KEY, value BLOB NOT NULL, expires_ms INTEGER NOT NULL) WITHOUT ROWID;"
      "CREATE INDEX IF NOT EXISTS by_expiry ON state(expires_ms);"
      "PRAGMA user_version = ",
      kVersion, "; COMMIT");
  if (sqlite3_exec(database, setup.c_str(), nullptr, nullptr, nullptr) != SQLITE_OK) {
    return failure(sqlite3_errmsg(database));
  }
  return state;
}

std::optional<Bytes> State::Load(ByteView key, int64_t now_ms) const {
  Statement select(database_.get(), "SELECT value FROM state WHERE key = ? AND expires_ms > ?", key,
                   now_ms);
  if (select.Step() != SQLITE_ROW) return std::nullopt;
  const auto* data = static_cast<const uint8_t*>(sqlite3_column_blob(select.get(), 0));
  return Bytes(data, data + sqlite3_column_bytes(select.get(), 0));
}

absl::Status State::Store(ByteView key, ByteView value, int64_t expires_ms, int64_t now_ms) {
  if (key.size() > kMaxKeySize || value.size() > kMaxValueSize) {
    return absl::InvalidArgumentError("the key or the value is too long");
  }
  sqlite3* database = database_.get();
  Statement(database, "DELETE FROM state WHERE expires_ms <= ?", now_ms).Step();
  Statement replace(database, "REPLACE INTO state VALUES(?, ?, ?)", key, value, expires_ms);
  if (replace.Step() == SQLITE_DONE) return absl::OkStatus();
  return absl::UnavailableError(sqlite3_errmsg(database));
}

}  // namespace kadgate::plugins
