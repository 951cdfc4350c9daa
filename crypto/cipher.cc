#include "crypto/cipher.h"

#include <openssl/core_names.h>
#include <openssl/evp.h>
#include <openssl/params.h>
#include <openssl/provider.h>

#include "base/check.h"
#include "crypto/hash.h"

namespace kadgate::crypto {
namespace {

const OSSL_DISPATCH* FindFunctions(const OSSL_ALGORITHM* algorithms, const EVP_CIPHER* cipher) {
  for (; algorithms != nullptr && algorithms->algorithm_names != nullptr; ++algorithms) {
    const std::string_view names = algorithms->algorithm_names;
    if (names.substr(0, names.find(':')) == EVP_CIPHER_get0_name(cipher)) {
      return algorithms->implementation;
    }
  }
  return nullptr;
}

template <typename Function>
Function* FunctionIn(const OSSL_DISPATCH* table, int id, Function* (*cast)(const OSSL_DISPATCH*)) {
  while (table != nullptr && table->function_id != 0 && table->function_id != id) ++table;
  base::Check(table != nullptr && table->function_id == id, "loading AES");
  return cast(table);
}

std::array<OSSL_PARAM, 2> TagParameter(std::span<uint8_t> tag) {
  return {{OSSL_PARAM_octet_string(OSSL_CIPHER_PARAM_AEAD_TAG, tag.data(), tag.size()),
           OSSL_PARAM_END}};
}

}  // namespace

Cipher::Cipher(const char* name)
    : cipher_(EVP_CIPHER_fetch(nullptr, name, nullptr), EVP_CIPHER_free) {
  base::Check(cipher_ != nullptr, "loading AES");
  const OSSL_PROVIDER* provider = EVP_CIPHER_get0_provider(cipher_.get());
  int no_cache = 0;
  const OSSL_ALGORITHM* all = OSSL_PROVIDER_query_operation(provider, OSSL_OP_CIPHER, &no_cache);
  const OSSL_DISPATCH* table = FindFunctions(all, cipher_.get());
  start_encrypting_ =
      FunctionIn(table, OSSL_FUNC_CIPHER_ENCRYPT_INIT, OSSL_FUNC_cipher_encrypt_init);
  start_decrypting_ =
      FunctionIn(table, OSSL_FUNC_CIPHER_DECRYPT_INIT, OSSL_FUNC_cipher_decrypt_init);
  update_ = FunctionIn(table, OSSL_FUNC_CIPHER_UPDATE, OSSL_FUNC_cipher_update);
  finish_ = FunctionIn(table, OSSL_FUNC_CIPHER_FINAL, OSSL_FUNC_cipher_final);
  get_ = FunctionIn(table, OSSL_FUNC_CIPHER_GET_CTX_PARAMS, OSSL_FUNC_cipher_get_ctx_params);
  set_ = FunctionIn(table, OSSL_FUNC_CIPHER_SET_CTX_PARAMS, OSSL_FUNC_cipher_set_ctx_params);
  auto* const make = FunctionIn(table, OSSL_FUNC_CIPHER_NEWCTX, OSSL_FUNC_cipher_newctx);
  context_ = {make(OSSL_PROVIDER_get0_provider_ctx(provider)),
              FunctionIn(table, OSSL_FUNC_CIPHER_FREECTX, OSSL_FUNC_cipher_freectx)};
  OSSL_PROVIDER_unquery_operation(provider, OSSL_OP_CIPHER, all);
  base::Check(context_ != nullptr, "loading AES");
}

void Cipher::Start(const AesKey& key, ByteView iv, bool encrypt) {
  const bool same_key = key_ && ConstantTimeEqual(*key_, key);
  auto* const start = encrypt ? start_encrypting_ : start_decrypting_;
  base::Check(start(context_.get(), same_key ? nullptr : key.data(), same_key ? 0 : key.size(),
                    iv.data(), iv.size(), nullptr) == 1,
              "keying AES");
  key_ = key;
}

void Cipher::Update(ByteView in, uint8_t* out) {
  size_t written = 0;
  base::Check(
      in.empty() || update_(context_.get(), out, &written, in.size(), in.data(), in.size()) == 1,
      "AES");
}

void Cipher::FinishSealing(std::span<uint8_t> tag) {
  base::Check(Finish() && get_(context_.get(), TagParameter(tag).data()) == 1, "AES-GCM");
}

bool Cipher::FinishOpening(std::span<uint8_t> tag) {
  return set_(context_.get(), TagParameter(tag).data()) == 1 && Finish();
}

bool Cipher::Finish() {
  uint8_t nothing = 0;
  size_t written = 0;
  return finish_(context_.get(), &nothing, &written, 0) == 1;
}

}  // namespace kadgate::crypto
