// A secp256k1 key in a file.

#ifndef KADGATE_CRYPTO_KEY_FILE_H_
#define KADGATE_CRYPTO_KEY_FILE_H_

#include "absl/status/statusor.h"
#include "crypto/secp256k1.h"

namespace kadgate::crypto {

// A key saved as 32 raw bytes or 64 hex digits; or libp2p's protobuf of it, raw, in hex, in base64,
// or as "privKey" in JSON. No error shows any of the content.
absl::StatusOr<PrivateKey> ReadKeyFile(const std::string& path);

// Writes a new key as hex with mode 0600, and never over an existing file.
absl::StatusOr<PrivateKey> CreateKeyFile(const std::string& path);

}  // namespace kadgate::crypto

#endif  // KADGATE_CRYPTO_KEY_FILE_H_
