#include "io/data_dir.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <cstring>

#include "base/files.h"
#include "crypto/key_file.h"

namespace kadgate::io {
namespace {

// The first peers are the way back into the network, so they are saved almost at once.
constexpr Duration kSaveGapWhileSmall = std::chrono::milliseconds(100);
constexpr Duration kSaveGap = std::chrono::seconds(30);

// Keeps the times in the store fresh when the table does not change.
constexpr Duration kLongestSaveGap = std::chrono::minutes(10);

}  // namespace

absl::StatusOr<std::unique_ptr<DataDir>> DataDir::Open(const std::string& path,
                                                       const LogCallback& log) {
  const bool exists = base::MakePrivateFolder(path);
  // The lock is on the directory itself, so it needs no writable disk and is never left stale.
  const int lock = exists ? open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC) : -1;
  if (lock < 0) {
    const std::string cause = std::strerror(errno);
    return absl::InvalidArgumentError("cannot use " + path + " as the data directory: " + cause);
  }
  std::unique_ptr<DataDir> dir(new DataDir(path, lock));
  if (flock(lock, LOCK_EX | LOCK_NB) != 0) {
    if (errno != EWOULDBLOCK) {
      const std::string cause = std::strerror(errno);
      return absl::UnavailableError(
          "cannot lock the data directory " + path + ": " + cause +
          "; a network file system may have no locks, so name a local folder");
    }
    return absl::AlreadyExistsError("the data directory " + path +
                                    " is in use by another node; stop it, or name another");
  }
  auto store = Store::Open(path + "/nodes.db", log);
  if (!store.ok()) return store.status();
  dir->store_ = *std::move(store);
  return dir;
}

DataDir::~DataDir() {
  store_.reset();
  close(lock_);
}

absl::StatusOr<crypto::PrivateKey> DataDir::LoadOrCreateKey() {
  const std::string path = path_ + "/node.key";
  auto key = crypto::ReadKeyFile(path);
  if (absl::IsNotFound(key.status())) return crypto::CreateKeyFile(path);
  if (key.ok()) return key;
  return absl::InvalidArgumentError(
      std::string(key.status().message()) +
      ". Restore it from a backup, or move it away to start with a new identity");
}

Saver::Saver(dht::Engine& engine, Store& store, dht::Buckets<dht::Neighbour>* neighbours)
    : engine_(engine),
      store_(store),
      neighbours_(neighbours),
      timer_(engine.env().scheduler, [this] { Save(); }) {
  OnRecord();
}

void Saver::OnRecord() {
  record_saved_ = store_.SaveRecord(engine_.record());
  timer_.StartBy(engine_.env().now() + kSaveGap);
}

void Saver::OnPeer(size_t table_size) {
  const bool small = table_size <= dht::kBucketSize;
  timer_.StartBy(last_save_ + (small ? kSaveGapWhileSmall : kSaveGap));
}

void Saver::Save() {
  std::vector<Record> peers;
  engine_.table().ForEach([&](const auto& entry) {
    if (entry.responsive) peers.push_back(entry.contact.record);
  });
  record_saved_ = record_saved_ || store_.SaveRecord(engine_.record());
  const uint64_t now = engine_.env().scheduler.unix_ms();
  bool saved = record_saved_ && store_.SavePeers(peers, now);
  if (neighbours_ != nullptr) {
    std::vector<wire::Enode> nodes;
    neighbours_->ForEach([&](const auto& entry) {
      if (entry.responsive) nodes.push_back(entry.contact.enode());
    });
    saved = saved && store_.SaveEnodes(nodes, now);
  }
  last_save_ = engine_.env().now();
  timer_.Start(saved ? kLongestSaveGap : kSaveGap);
}

}  // namespace kadgate::io
