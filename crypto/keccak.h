// Keccak-256, the hash that Ethereum uses. OpenSSL 3.0 has only its successor, SHA3-256.

#ifndef KADGATE_CRYPTO_KECCAK_H_
#define KADGATE_CRYPTO_KECCAK_H_

#include "crypto/hash.h"

namespace kadgate::crypto {

// Hashes the concatenation of `parts`.
Hash Keccak256(std::initializer_list<ByteView> parts);

// The sponge under Keccak256. With `padding` 0x06 it is SHA3-256, which lets a test check the
// permutation against OpenSSL.
Hash KeccakSponge(std::initializer_list<ByteView> parts, uint8_t padding);

}  // namespace kadgate::crypto

#endif  // KADGATE_CRYPTO_KECCAK_H_
