// One of OpenSSL's ciphers, called through its provider's own table of functions
// (provider-cipher(7)). The EVP layer would look up the key's and the IV's length by name for every
// packet, which takes as long as all the rest.

#ifndef KADGATE_CRYPTO_CIPHER_H_
#define KADGATE_CRYPTO_CIPHER_H_

#include <openssl/core_dispatch.h>
#include <openssl/types.h>

#include <memory>
#include <optional>

#include "base/bytes.h"

namespace kadgate::crypto {

using AesKey = ByteArray<16>;

// It remembers its key, and expands a key only when that changes.
class Cipher {
 public:
  // `name` is as for EVP_CIPHER_fetch, so the system's OpenSSL configuration picks the provider.
  explicit Cipher(const char* name);

  void Start(const AesKey& key, ByteView iv, bool encrypt);

  // With a null `out`, `in` is associated data.
  void Update(ByteView in, uint8_t* out);

  // For a cipher with a tag. The first writes it, and the second says whether it is right.
  void FinishSealing(std::span<uint8_t> tag);
  bool FinishOpening(std::span<uint8_t> tag);

 private:
  bool Finish();

  std::unique_ptr<EVP_CIPHER, void (*)(EVP_CIPHER*)> cipher_;  // Keeps the provider loaded.
  std::unique_ptr<void, void (*)(void*)> context_{nullptr, nullptr};
  OSSL_FUNC_cipher_encrypt_init_fn* start_encrypting_ = nullptr;
  OSSL_FUNC_cipher_decrypt_init_fn* start_decrypting_ = nullptr;
  OSSL_FUNC_cipher_update_fn* update_ = nullptr;
  OSSL_FUNC_cipher_final_fn* finish_ = nullptr;
  OSSL_FUNC_cipher_get_ctx_params_fn* get_ = nullptr;
  OSSL_FUNC_cipher_set_ctx_params_fn* set_ = nullptr;
  std::optional<AesKey> key_;
};

}  // namespace kadgate::crypto

#endif  // KADGATE_CRYPTO_CIPHER_H_
