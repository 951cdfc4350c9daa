// AES-128 in the two modes of discv5. Each object keeps one OpenSSL context, so no call allocates.

#ifndef KADGATE_CRYPTO_AES_H_
#define KADGATE_CRYPTO_AES_H_

#include "crypto/cipher.h"

namespace kadgate::crypto {

using CtrIv = ByteArray<16>;
using GcmNonce = ByteArray<12>;

inline constexpr size_t kGcmTagSize = 16;

class AesCtr {
 public:
  void Start(const AesKey& key, const CtrIv& iv) { cipher_.Start(key, iv, true); }

  // Writes `in` XOR the next bytes of the key stream to `out`, which may be `in` itself.
  void Apply(ByteView in, uint8_t* out) { cipher_.Update(in, out); }

 private:
  Cipher cipher_{"AES-128-CTR"};
};

class AesGcm {
 public:
  // Writes plaintext.size() + kGcmTagSize bytes to `out`.
  void Seal(const AesKey& key, const GcmNonce& nonce, ByteView associated, ByteView plaintext,
            uint8_t* out);

  // Writes sealed.size() - kGcmTagSize bytes to `out` and returns them, if they are authentic.
  std::optional<ByteView> Open(const AesKey& key, const GcmNonce& nonce, ByteView associated,
                               ByteView sealed, uint8_t* out);

 private:
  Cipher cipher_{"AES-128-GCM"};
};

}  // namespace kadgate::crypto

#endif  // KADGATE_CRYPTO_AES_H_
