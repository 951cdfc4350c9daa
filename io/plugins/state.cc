#include "io/plugins/state.h"

#include "absl/strings/str_cat.h"
#include "io/sqlite.h"

namespace kadgate::plugins {
namespace {

constexpr int kVersion = 1;
constexpr size_t kPageSize = 4096;

using io::Statement;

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
    if (!version.NextRow()) return failure(sqlite3_errmsg(database));
    if (version.Number(0) > kVersion) return failure("a later kadgate wrote it");
  }
  const std::string setup = absl::StrCat(
      "PRAGMA page_size = ", kPageSize, "; PRAGMA max_page_count = ", kMaxBytes / kPageSize,
      "; PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; BEGIN;"
      "CREATE TABLE IF NOT EXISTS state("
      "  key BLOB PRIMARY KEY, value BLOB NOT NULL, expires_ms INTEGER NOT NULL) WITHOUT ROWID;"
      "CREATE INDEX IF NOT EXISTS by_expiry ON state(expires_ms);"
      "PRAGMA user_version = ",
      kVersion, "; COMMIT");
  if (io::Execute(database, setup) != SQLITE_OK) {
    return failure(sqlite3_errmsg(database));
  }
  return state;
}

std::optional<Bytes> State::Load(ByteView key, int64_t now_ms) const {
  Statement select(database_.get(), "SELECT value FROM state WHERE key = ? AND expires_ms > ?");
  if (!select.With(key, now_ms).NextRow()) return std::nullopt;
  return ToBytes(select.Blob(0));
}

absl::Status State::Store(ByteView key, ByteView value, int64_t expires_ms, int64_t now_ms) {
  if (key.size() > kMaxKeySize || value.size() > kMaxValueSize) {
    return absl::InvalidArgumentError("the key or the value is too long");
  }
  sqlite3* database = database_.get();
  Statement(database, "DELETE FROM state WHERE expires_ms <= ?").With(now_ms).NextRow();
  Statement replace(database, "REPLACE INTO state VALUES(?, ?, ?)");
  replace.With(key, value, expires_ms).NextRow();
  if (replace.result() == SQLITE_OK) return absl::OkStatus();
  return absl::UnavailableError(sqlite3_errmsg(database));
}

}  // namespace kadgate::plugins
