// AES-128 in the two modes of discv5. Each object keeps one OpenSSL context and rekeys it only when
// the key changes, so no call allocates.

#ifndef KADGATE_CRYPTO_AES_H_
#define KADGATE_CRYPTO_AES_H_

#include <openssl/types.h>

#include <memory>
#include <optional>

#include "base/bytes.h"

namespace kadgate::crypto {

using AesKey = ByteArray<16>;
using CtrIv = ByteArray<16>;
using GcmNonce = ByteArray<12>;

inline constexpr size_t kGcmTagSize = 16;

// An OpenSSL cipher context that remembers its key.
class CipherContext {
 public:
  explicit CipherContext(const EVP_CIPHER* cipher);

  EVP_CIPHER_CTX* Start(const AesKey& key, const uint8_t* iv, bool encrypt);
  EVP_CIPHER_CTX* get() const { return context_.get(); }

 private:
  std::unique_ptr<EVP_CIPHER_CTX, void (*)(EVP_CIPHER_CTX*)> context_;
  std::optional<AesKey> key_;
};

class AesCtr {
 public:
  AesCtr();

  void Start(const AesKey& key, const CtrIv& iv);

  // Writes `in` XOR the next bytes of the key stream to `out`, which may be `in` itself.
  void Apply(ByteView in, uint8_t* out);

 private:
  CipherContext context_;
};

class AesGcm {
 public:
  AesGcm();

  // Writes plaintext.size() + kGcmTagSize bytes to `out`.
  void Seal(const AesKey& key, const GcmNonce& nonce, ByteView associated, ByteView plaintext,
            uint8_t* out);

  // Writes sealed.size() - kGcmTagSize bytes to `out` and returns them, if they are authentic.
  std::optional<ByteView> Open(const AesKey& key, const GcmNonce& nonce, ByteView associated,
                               ByteView sealed, uint8_t* out);

 private:
  CipherContext context_;
};

}  // namespace kadgate::crypto

#endif  // KADGATE_CRYPTO_AES_H_
