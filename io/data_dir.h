// A node's data directory: its lock, its key, and a store that follows the engine.

#ifndef KADGATE_IO_DATA_DIR_H_
#define KADGATE_IO_DATA_DIR_H_

#include "dht/engine.h"
#include "io/store.h"

namespace kadgate::io {

// Holds the directory against other nodes until destroyed, or until the process dies.
class DataDir {
 public:
  static absl::StatusOr<std::unique_ptr<DataDir>> Open(const std::string& path,
                                                       const LogCallback& log);
  DataDir(const DataDir&) = delete;
  DataDir& operator=(const DataDir&) = delete;
  ~DataDir();

  // Makes a key only if there is no file. A damaged one is an error.
  absl::StatusOr<crypto::PrivateKey> LoadOrCreateKey();

  Store& store() { return *store_; }

 private:
  DataDir(std::string path, int lock) : path_(std::move(path)), lock_(lock) {}

  const std::string path_;
  const int lock_;
  std::unique_ptr<Store> store_;
};

// Saves an engine's record and table, and any discv4 table, as they change, and once more when
// destroyed.
class Saver {
 public:
  Saver(dht::Engine& engine, Store& store, dht::Buckets<dht::Neighbour>* neighbours = nullptr);
  ~Saver() { Save(); }

  void OnRecord();
  void OnPeer(size_t table_size);

 private:
  void Save();

  dht::Engine& engine_;
  Store& store_;
  dht::Buckets<dht::Neighbour>* neighbours_;
  bool record_saved_ = false;
  dht::Time last_save_;
  dht::Timer timer_;
};

}  // namespace kadgate::io

#endif  // KADGATE_IO_DATA_DIR_H_
