// What our SQLite files need of the library.

#ifndef KADGATE_IO_SQLITE_H_
#define KADGATE_IO_SQLITE_H_

#include <sqlite3.h>

#include <string>

#include "base/bytes.h"

namespace kadgate::io {

inline int Execute(sqlite3* db, const std::string& sql) {
  return sqlite3_exec(db, sql.c_str(), nullptr, nullptr, nullptr);
}

// After an error it does nothing more, so result() can be checked once, at the end.
class Statement {
 public:
  Statement(sqlite3* db, const std::string& sql)
      : result_(sqlite3_prepare_v2(db, sql.c_str(), -1, &statement_, nullptr)) {}
  Statement(const Statement&) = delete;
  Statement& operator=(const Statement&) = delete;
  ~Statement() { sqlite3_finalize(statement_); }

  // Starts over, with these numbers, texts and bytes for the parameters. Bytes are not copied.
  template <typename... Values>
  Statement& With(const Values&... values) {
    sqlite3_reset(statement_);
    int index = 0;
    (Bind(++index, values), ...);
    return *this;
  }

  // Also runs a statement that gives no rows.
  bool NextRow() {
    if (result_ != SQLITE_OK) return false;
    const int step = sqlite3_step(statement_);
    if (step != SQLITE_ROW && step != SQLITE_DONE) result_ = step;
    return step == SQLITE_ROW;
  }

  ByteView Blob(int column) {
    const auto* data = static_cast<const uint8_t*>(sqlite3_column_blob(statement_, column));
    return {data, static_cast<size_t>(sqlite3_column_bytes(statement_, column))};
  }
  std::string Text(int column) { return std::string(AsText(Blob(column))); }
  int64_t Number(int column) { return sqlite3_column_int64(statement_, column); }

  int result() const { return result_; }

 private:
  void Bind(int index, int64_t value) { sqlite3_bind_int64(statement_, index, value); }

  void Bind(int index, const std::string& text) {
    sqlite3_bind_text(statement_, index, text.c_str(), static_cast<int>(text.size()),
                      SQLITE_TRANSIENT);
  }

  void Bind(int index, ByteView value) {
    // A null pointer would bind NULL.
    const void* data = value.empty() ? static_cast<const void*>("") : value.data();
    sqlite3_bind_blob(statement_, index, data, static_cast<int>(value.size()), SQLITE_STATIC);
  }

  sqlite3_stmt* statement_ = nullptr;
  int result_;
};

}  // namespace kadgate::io

#endif  // KADGATE_IO_SQLITE_H_
