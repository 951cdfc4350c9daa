// The monitor's SQLite file: how it is opened, and its tables. docs/monitoring.md describes them.

#ifndef KADGATE_TOOLS_MONITOR_DATABASE_H_
#define KADGATE_TOOLS_MONITOR_DATABASE_H_

#include <sys/stat.h>

#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "io/sqlite.h"

namespace kadgate::tools::monitor {

class Database {
 public:
  static constexpr int kVersion = 1;

  // Makes the file if there is none, and keeps other monitors out. A file of any other kind is
  // refused untouched.
  static absl::StatusOr<std::unique_ptr<Database>> OpenToWrite(const std::string& path);

  // Makes no file, and needs no right to write.
  static absl::StatusOr<std::unique_ptr<Database>> OpenToRead(const std::string& path);

  // Whether it is a regular file that starts as SQLite's do.
  static bool IsSqlite(const std::string& path);

  Database(const Database&) = delete;
  Database& operator=(const Database&) = delete;
  ~Database();

  sqlite3* get() const { return db_; }

  // Absolute, and past any symbolic link. The names of SQLite's two other files begin with it.
  std::string real_path() const { return sqlite3_db_filename(db_, "main"); }

  // For a writer. NotFound if the name of one of the three files no longer leads to it, and
  // DataLoss if something else has been written over the database. SQLite notices neither.
  absl::Status CheckInPlace() const;

  // After NotFound: copies the history, which is still open, to a new file beside the old name, and
  // opens that to write. This one is then to be closed.
  absl::StatusOr<std::unique_ptr<Database>> Recover();

  // One of SQLite's result codes, as a status that names the file.
  absl::Status StatusOf(int result) const;

  // Runs `work`, which returns a result code, so that all of it is stored or none.
  absl::Status Transaction(const std::function<int()>& work);

 private:
  explicit Database(std::string path) : path_(std::move(path)) {}

  absl::Status Lock();
  absl::Status Connect(int flags, const std::string& parameters = "");
  absl::Status ConnectToRead();
  absl::Status NoteFiles();

  // Returns whether the file is still without tables.
  absl::StatusOr<bool> CheckFormat();

  const std::string path_;
  int lock_ = -1;
  sqlite3* db_ = nullptr;
  std::vector<std::pair<std::string, struct stat>> files_;  // As a writer has opened them.
};

}  // namespace kadgate::tools::monitor

#endif  // KADGATE_TOOLS_MONITOR_DATABASE_H_
