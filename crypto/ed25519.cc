#include "crypto/ed25519.h"

#include <openssl/err.h>
#include <openssl/evp.h>

#include "base/check.h"

namespace kadgate::crypto {
namespace {

using Context = std::unique_ptr<EVP_MD_CTX, void (*)(EVP_MD_CTX*)>;

Context NewContext() { return {EVP_MD_CTX_new(), EVP_MD_CTX_free}; }

}  // namespace

Ed25519Key::Ed25519Key(const Ed25519Seed& seed)
    : key_(EVP_PKEY_new_raw_private_key(EVP_PKEY_ED25519, nullptr, seed.data(), seed.size()),
           EVP_PKEY_free) {
  size_t size = public_key_.size();
  base::Check(key_ && EVP_PKEY_get_raw_public_key(key_.get(), public_key_.data(), &size) == 1,
              "making an Ed25519 key");
}

Ed25519Signature Ed25519Key::Sign(ByteView message) const {
  const Context context = NewContext();
  Ed25519Signature signature;
  size_t size = signature.size();
  base::Check(EVP_DigestSignInit(context.get(), nullptr, nullptr, nullptr, key_.get()) == 1 &&
                  EVP_DigestSign(context.get(), signature.data(), &size, message.data(),
                                 message.size()) == 1,
              "signing with Ed25519");
  return signature;
}

bool Ed25519Verify(const Ed25519PublicKey& key, ByteView message, ByteView signature) {
  const std::unique_ptr<EVP_PKEY, void (*)(EVP_PKEY*)> parsed(
      EVP_PKEY_new_raw_public_key(EVP_PKEY_ED25519, nullptr, key.data(), key.size()),
      EVP_PKEY_free);
  const Context context = NewContext();
  const bool valid =
      parsed && EVP_DigestVerifyInit(context.get(), nullptr, nullptr, nullptr, parsed.get()) == 1 &&
      EVP_DigestVerify(context.get(), signature.data(), signature.size(), message.data(),
                       message.size()) == 1;
  if (!valid) ERR_clear_error();
  return valid;
}

}  // namespace kadgate::crypto
