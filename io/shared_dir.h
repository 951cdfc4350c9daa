// What one user's nodes on a host share, so that other clients' filters take them for one
// well-behaved peer. See NodeOptions::shared_dir, and docs/storage.md for the files.

#ifndef KADGATE_IO_SHARED_DIR_H_
#define KADGATE_IO_SHARED_DIR_H_

#include "absl/status/statusor.h"
#include "crypto/secp256k1.h"
#include "dht/environment.h"

namespace kadgate::io {

class SharedDir final : public dht::SharedPacerState {
 public:
  static absl::StatusOr<std::unique_ptr<SharedDir>> Open(const std::string& path);
  SharedDir(const SharedDir&) = delete;
  SharedDir& operator=(const SharedDir&) = delete;
  ~SharedDir() override;

  absl::StatusOr<crypto::PrivateKey> LoadOrCreateClientKey() const;

  // No lock is taken, so a stopped process holds up nobody. Two that write at the same microsecond
  // count one packet too few, which the margin in dht::PeerPacer allows for.
  dht::Time Load(const Endpoint& peer) override;
  void Store(const Endpoint& peer, dht::Time spent_until) override;

 private:
  SharedDir(std::string path, int fd) : path_(std::move(path)), fd_(fd) {}

  const std::string path_;
  const int fd_;
};

}  // namespace kadgate::io

#endif  // KADGATE_IO_SHARED_DIR_H_
