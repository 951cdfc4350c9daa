#include "io/shared_dir.h"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include <cstring>

#include "base/files.h"
#include "crypto/key_file.h"
#include "dht/session/peer_pacer.h"

namespace kadgate::io {
namespace {

constexpr uint32_t kCells = 16384;
constexpr Duration kLongestOvertaking = std::chrono::seconds(10);

// FNV-1a, since every process must find the same cell. Peers that share one share a budget.
off_t PlaceOf(const Endpoint& peer) {
  uint32_t hash = 2166136261;
  const auto mix = [&](uint8_t byte) { hash = (hash ^ byte) * 16777619; };
  std::ranges::for_each(peer.ip.bytes(), mix);
  mix(peer.port >> 8);
  mix(peer.port & 0xff);
  return static_cast<off_t>((hash >> 16 ^ hash) % kCells * sizeof(int64_t));
}

}  // namespace

absl::StatusOr<std::unique_ptr<SharedDir>> SharedDir::Open(const std::string& path) {
  const std::string file = path + "/pace-1";
  const int fd =
      base::MakePrivateFolder(path) ? open(file.c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600) : -1;
  if (fd >= 0) return std::unique_ptr<SharedDir>(new SharedDir(path, fd));
  const std::string cause = std::strerror(errno);
  return absl::UnavailableError("cannot open " + file + ": " + cause);
}

SharedDir::~SharedDir() { close(fd_); }

absl::StatusOr<crypto::PrivateKey> SharedDir::LoadOrCreateClientKey() const {
  const std::string file = path_ + "/client.key";
  auto key = crypto::ReadKeyFile(file);
  if (absl::IsNotFound(key.status())) key = crypto::CreateKeyFile(file);
  // Another command was quicker.
  return absl::IsAlreadyExists(key.status()) ? crypto::ReadKeyFile(file) : key;
}

dht::Time SharedDir::Load(const Endpoint& peer) {
  int64_t microseconds = 0;
  const bool read = pread(fd_, &microseconds, sizeof microseconds, PlaceOf(peer)) > 0;
  return dht::Time(Duration(read ? microseconds : 0));
}

void SharedDir::Store(const Endpoint& peer, dht::Time spent_until) {
  // Other processes may have spent more since our Load, and that must not be forgotten. A time that
  // is much further ahead was written before the host restarted.
  flock(fd_, LOCK_EX);
  const dht::Time others = Load(peer);
  if (others < spent_until + kLongestOvertaking) {
    spent_until = std::max(spent_until, others + dht::PeerPacer::kSpacing);
  }
  const int64_t microseconds = spent_until.time_since_epoch().count();
  // On a full disk, each process still keeps to the pace by itself.
  std::ignore = pwrite(fd_, &microseconds, sizeof microseconds, PlaceOf(peer));
  flock(fd_, LOCK_UN);
}

}  // namespace kadgate::io
