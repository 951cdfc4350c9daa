// What the TCP handshakes of Ethereum's clients need beyond discv5's ciphers. None of it is fast.

#ifndef KADGATE_CRYPTO_CHANNEL_H_
#define KADGATE_CRYPTO_CHANNEL_H_

#include <openssl/types.h>

#include <memory>

#include "crypto/secp256k1.h"

namespace kadgate::crypto {

// AES in counter mode, under a key of 16 or 32 bytes.
class KeyStream {
 public:
  KeyStream(ByteView key, const ByteArray<16>& iv);

  // `in` XOR the next bytes of the stream.
  Bytes Apply(ByteView in);

 private:
  std::unique_ptr<EVP_CIPHER_CTX, void (*)(EVP_CIPHER_CTX*)> context_;
};

// ChaCha20-Poly1305 (RFC 8439).
inline constexpr size_t kPolyTagSize = 16;
Bytes ChaChaSeal(const Hash& key, const ByteArray<12>& nonce, ByteView associated, ByteView plain);
std::optional<Bytes> ChaChaOpen(const Hash& key, const ByteArray<12>& nonce, ByteView associated,
                                ByteView sealed);

class X25519Key {
 public:
  using Point = ByteArray<32>;

  explicit X25519Key(Random& random);

  const Point& public_key() const { return public_key_; }

  // Nothing for a point of small order.
  std::optional<Hash> Agree(const Point& other) const;

 private:
  std::unique_ptr<EVP_PKEY, void (*)(EVP_PKEY*)> key_;
  Point public_key_{};
};

// A secp256k1 signature in DER. A high s is read as its low twin, since libp2p allows either.
Bytes ToDer(const Signature& signature);
std::optional<Signature> FromDer(ByteView der);

}  // namespace kadgate::crypto

#endif  // KADGATE_CRYPTO_CHANNEL_H_
