#include "crypto/aes.h"

#include <openssl/evp.h>

#include "base/check.h"
#include "crypto/hash.h"

namespace kadgate::crypto {
namespace {

void Update(EVP_CIPHER_CTX* context, ByteView in, uint8_t* out) {
  if (in.empty()) return;
  int written = 0;
  base::Check(EVP_CipherUpdate(context, out, &written, in.data(), static_cast<int>(in.size())) == 1,
              "AES");
}

bool Finish(EVP_CIPHER_CTX* context) {
  uint8_t nothing = 0;
  int written = 0;
  return EVP_CipherFinal_ex(context, &nothing, &written) == 1;
}

}  // namespace

CipherContext::CipherContext(const EVP_CIPHER* cipher)
    : context_(EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free) {
  base::Check(context_ && EVP_CipherInit_ex(get(), cipher, nullptr, nullptr, nullptr, 1) == 1,
              "loading AES");
}

EVP_CIPHER_CTX* CipherContext::Start(const AesKey& key, const uint8_t* iv, bool encrypt) {
  const bool same_key = key_ && ConstantTimeEqual(*key_, key);
  base::Check(EVP_CipherInit_ex(get(), nullptr, nullptr, same_key ? nullptr : key.data(), iv,
                                encrypt ? 1 : 0) == 1,
              "keying AES");
  key_ = key;
  return get();
}

AesCtr::AesCtr() : context_(EVP_aes_128_ctr()) {}

void AesCtr::Start(const AesKey& key, const CtrIv& iv) { context_.Start(key, iv.data(), true); }

void AesCtr::Apply(ByteView in, uint8_t* out) { Update(context_.get(), in, out); }

AesGcm::AesGcm() : context_(EVP_aes_128_gcm()) {}

void AesGcm::Seal(const AesKey& key, const GcmNonce& nonce, ByteView associated, ByteView plaintext,
                  uint8_t* out) {
  EVP_CIPHER_CTX* context = context_.Start(key, nonce.data(), true);
  Update(context, associated, nullptr);
  Update(context, plaintext, out);
  base::Check(Finish(context) && EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_GCM_GET_TAG, kGcmTagSize,
                                                     out + plaintext.size()) == 1,
              "AES-GCM");
}

std::optional<ByteView> AesGcm::Open(const AesKey& key, const GcmNonce& nonce, ByteView associated,
                                     ByteView sealed, uint8_t* out) {
  if (sealed.size() < kGcmTagSize) return std::nullopt;
  const ByteView ciphertext = sealed.first(sealed.size() - kGcmTagSize);
  auto tag = ToArray<kGcmTagSize>(sealed.last(kGcmTagSize));
  EVP_CIPHER_CTX* context = context_.Start(key, nonce.data(), false);
  Update(context, associated, nullptr);
  Update(context, ciphertext, out);
  if (EVP_CIPHER_CTX_ctrl(context, EVP_CTRL_GCM_SET_TAG, kGcmTagSize, tag.data()) != 1 ||
      !Finish(context)) {
    return std::nullopt;
  }
  return ByteView(out, ciphertext.size());
}

}  // namespace kadgate::crypto
