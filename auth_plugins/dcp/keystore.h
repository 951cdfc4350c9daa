// A DCP identity on disk: an Ethereum V3 keystore, or a plain key.

#ifndef KADGATE_AUTH_PLUGINS_DCP_KEYSTORE_H_
#define KADGATE_AUTH_PLUGINS_DCP_KEYSTORE_H_

#include <mutex>
#include <optional>
#include <string>
#include <string_view>

#include "absl/status/statusor.h"
#include "crypto/hash.h"
#include "crypto/secp256k1.h"

namespace kadgate::dcp {

// Takes scrypt or PBKDF2. A wrong passphrase is PermissionDenied.
absl::StatusOr<crypto::PrivateKey> DecryptKeystore(std::string_view json,
                                                   std::string_view passphrase);

// DecryptKeystore, which can take seconds, with its last outcome kept. For any thread.
class KeystoreCache {
 public:
  absl::StatusOr<crypto::PrivateKey> Decrypt(std::string_view json, std::string_view passphrase);

 private:
  std::mutex mutex_;
  crypto::Hash input_{};
  absl::StatusOr<crypto::PrivateKey> outcome_;
};

// Reads either kind of file. The passphrase is the first line of `passphrase_path`, or else empty.
// Errors name the file, and show nothing that is in it.
absl::StatusOr<crypto::PrivateKey> ReadIdentity(const std::string& path,
                                                const std::optional<std::string>& passphrase_path,
                                                KeystoreCache* cache = nullptr);

}  // namespace kadgate::dcp

#endif  // KADGATE_AUTH_PLUGINS_DCP_KEYSTORE_H_
