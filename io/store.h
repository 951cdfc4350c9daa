// The node database: our last record, known peers and the pool, in SQLite. docs/storage.md has the
// format.

#ifndef KADGATE_IO_STORE_H_
#define KADGATE_IO_STORE_H_

#include "kadgate/options.h"
#include "wire/enode.h"

struct sqlite3;

namespace kadgate::io {

// The caller must hold the data directory's lock: SQLite's own locking is off.
class Store {
 public:
  static constexpr int kFormatVersion = 1;
  static constexpr int kMaxPeers = 256;  // The most recently seen are kept.

  // Fails only for a file of a later format, which is left alone. A damaged file is renamed, and
  // one that cannot be written is still read; `log` is warned of either.
  static absl::StatusOr<std::unique_ptr<Store>> Open(std::string path, LogCallback log);

  Store(const Store&) = delete;
  Store& operator=(const Store&) = delete;
  ~Store();

  std::optional<Record> LoadRecord();

  // The most recently seen first.
  std::vector<Record> LoadPeers(int count);
  std::vector<wire::Enode> LoadEnodes(int count);

  // A failure changes nothing, and is logged when it begins and when it ends.
  bool SaveRecord(const Record& record);
  bool SavePeers(const std::vector<Record>& peers, uint64_t unix_ms);
  bool SaveEnodes(const std::vector<wire::Enode>& peers, uint64_t unix_ms);

  // A function that gives the pool's records as they are now, a few at a time, the oldest first.
  std::function<std::vector<Record>()> ReadPool();

  // Since when a node of the pool has answered at an address.
  struct Age {
    IpAddress ip;
    uint64_t since_unix_ms;
  };
  std::optional<Age> LoadAge(const NodeId& id);

  struct PoolChange {
    NodeId id;
    std::optional<Record> record;  // A node without one is removed.
    Age age{};
  };
  bool SavePool(const std::vector<PoolChange>& changes);

  // False while the last attempt to write has failed.
  bool healthy() const { return healthy_; }

 private:
  Store(std::string path, LogCallback log) : path_(std::move(path)), log_(std::move(log)) {}

  int Connect(bool writable);
  int Inspect();
  int OpenForWriting();
  void SetAside();
  std::vector<Record> Select(const std::string& sql);
  int KeepLatest(const char* table);
  bool Write(const std::function<int()>& changes);
  void Report(int result);

  const std::string path_;
  const LogCallback log_;
  sqlite3* db_ = nullptr;
  int64_t version_ = 0;
  bool writable_ = false;
  bool healthy_ = true;
};

}  // namespace kadgate::io

#endif  // KADGATE_IO_STORE_H_
