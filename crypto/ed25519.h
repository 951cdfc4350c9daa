// Plain Ed25519 (RFC 8032): no context and no prehash.

#ifndef KADGATE_CRYPTO_ED25519_H_
#define KADGATE_CRYPTO_ED25519_H_

#include <openssl/types.h>

#include <memory>

#include "base/bytes.h"

namespace kadgate::crypto {

using Ed25519Seed = ByteArray<32>;
using Ed25519PublicKey = ByteArray<32>;
using Ed25519Signature = ByteArray<64>;

// Cheap to copy.
class Ed25519Key {
 public:
  explicit Ed25519Key(const Ed25519Seed& seed);

  const Ed25519PublicKey& public_key() const { return public_key_; }
  Ed25519Signature Sign(ByteView message) const;

 private:
  std::shared_ptr<EVP_PKEY> key_;
  Ed25519PublicKey public_key_{};
};

bool Ed25519Verify(const Ed25519PublicKey& key, ByteView message, ByteView signature);

}  // namespace kadgate::crypto

#endif  // KADGATE_CRYPTO_ED25519_H_
