#include "crypto/hash.h"

// OpenSSL 3's EVP digests and KDFs allocate and look up a provider on every call, which costs more
// than hashing a handshake does. The older calls work on the stack.
#define OPENSSL_SUPPRESS_DEPRECATED
#include <openssl/crypto.h>
#include <openssl/sha.h>

namespace kadgate::crypto {
namespace {

Hash Sha256After(ByteView prefix, std::initializer_list<ByteView> parts) {
  SHA256_CTX context;
  SHA256_Init(&context);
  SHA256_Update(&context, prefix.data(), prefix.size());
  for (ByteView part : parts) SHA256_Update(&context, part.data(), part.size());
  Hash hash;
  SHA256_Final(hash.data(), &context);
  return hash;
}

}  // namespace

Hash Sha256(std::initializer_list<ByteView> parts) { return Sha256After({}, parts); }

Hash HmacSha256(ByteView key, std::initializer_list<ByteView> parts) {
  constexpr uint8_t kInnerPad = 0x36;
  constexpr uint8_t kOuterPad = 0x5c;
  ByteArray<SHA256_CBLOCK> block{};
  if (key.size() > block.size()) {
    std::ranges::copy(Sha256({key}), block.begin());
  } else {
    std::ranges::copy(key, block.begin());
  }
  for (uint8_t& byte : block) byte ^= kInnerPad;
  const Hash inner = Sha256After(block, parts);
  for (uint8_t& byte : block) byte ^= kInnerPad ^ kOuterPad;
  const Hash mac = Sha256After(block, {inner});
  OPENSSL_cleanse(block.data(), block.size());
  return mac;
}

Hash Hkdf(ByteView salt, ByteView secret, ByteView info) {
  constexpr ByteArray<1> kFirstBlock = {1};
  return HmacSha256(HmacSha256(salt, {secret}), {info, kFirstBlock});
}

bool ConstantTimeEqual(ByteView a, ByteView b) {
  return a.size() == b.size() && CRYPTO_memcmp(a.data(), b.data(), a.size()) == 0;
}

}  // namespace kadgate::crypto
