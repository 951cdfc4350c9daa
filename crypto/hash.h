// SHA-256 and what is built on it.

#ifndef KADGATE_CRYPTO_HASH_H_
#define KADGATE_CRYPTO_HASH_H_

#include <initializer_list>

#include "base/bytes.h"

namespace kadgate::crypto {

using Hash = ByteArray<32>;

// Each hashes the concatenation of `parts`.
Hash Sha256(std::initializer_list<ByteView> parts);
Hash HmacSha256(ByteView key, std::initializer_list<ByteView> parts);

// The first 32 bytes of HKDF-SHA256 (RFC 5869).
Hash Hkdf(ByteView salt, ByteView secret, ByteView info);

// Takes the same time wherever the two differ. For secrets and MACs.
bool ConstantTimeEqual(ByteView a, ByteView b);

}  // namespace kadgate::crypto

#endif  // KADGATE_CRYPTO_HASH_H_
