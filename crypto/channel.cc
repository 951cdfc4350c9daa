#include "crypto/channel.h"

#include <openssl/ec.h>
#include <openssl/err.h>
#include <openssl/evp.h>

#include "base/check.h"

namespace kadgate::crypto {
namespace {

template <typename T>
using Owned = std::unique_ptr<T, void (*)(T*)>;

constexpr int kScalarSize = 32;

// With a null `out`, `in` is associated data.
void Feed(EVP_CIPHER_CTX* context, ByteView in, uint8_t* out) {
  int size = 0;
  base::Check(in.empty() || EVP_CipherUpdate(context, out, &size, in.data(),
                                             static_cast<int>(in.size())) == 1,
              "a cipher");
}

Owned<EVP_CIPHER_CTX> StartCipher(const EVP_CIPHER* cipher, ByteView key, ByteView iv, bool seal) {
  Owned<EVP_CIPHER_CTX> context(EVP_CIPHER_CTX_new(), EVP_CIPHER_CTX_free);
  base::Check(context && EVP_CipherInit(context.get(), cipher, key.data(), iv.data(), seal) == 1,
              "starting a cipher");
  return context;
}

}  // namespace

KeyStream::KeyStream(ByteView key, const ByteArray<16>& iv)
    : context_(
          StartCipher(key.size() == 16 ? EVP_aes_128_ctr() : EVP_aes_256_ctr(), key, iv, true)) {}

Bytes KeyStream::Apply(ByteView in) {
  Bytes out(in.size());
  Feed(context_.get(), in, out.data());
  return out;
}

Bytes ChaChaSeal(const Hash& key, const ByteArray<12>& nonce, ByteView associated, ByteView plain) {
  const auto context = StartCipher(EVP_chacha20_poly1305(), key, nonce, true);
  Bytes sealed(plain.size() + kPolyTagSize);
  Feed(context.get(), associated, nullptr);
  Feed(context.get(), plain, sealed.data());
  uint8_t* tag = &sealed[plain.size()];
  int size = 0;
  base::Check(EVP_CipherFinal_ex(context.get(), tag, &size) == 1 &&
                  EVP_CIPHER_CTX_ctrl(context.get(), EVP_CTRL_AEAD_GET_TAG, kPolyTagSize, tag) == 1,
              "sealing with ChaCha20");
  return sealed;
}

std::optional<Bytes> ChaChaOpen(const Hash& key, const ByteArray<12>& nonce, ByteView associated,
                                ByteView sealed) {
  if (sealed.size() < kPolyTagSize) return std::nullopt;
  const auto context = StartCipher(EVP_chacha20_poly1305(), key, nonce, false);
  Bytes plain(sealed.size() - kPolyTagSize);
  Feed(context.get(), associated, nullptr);
  Feed(context.get(), sealed.first(plain.size()), plain.data());
  auto tag = ToArray<kPolyTagSize>(sealed.last(kPolyTagSize));
  int size = 0;
  if (EVP_CIPHER_CTX_ctrl(context.get(), EVP_CTRL_AEAD_SET_TAG, kPolyTagSize, tag.data()) == 1 &&
      EVP_CipherFinal_ex(context.get(), tag.data(), &size) == 1) {
    return plain;
  }
  ERR_clear_error();
  return std::nullopt;
}

X25519Key::X25519Key(Random& random)
    : key_(EVP_PKEY_new_raw_private_key(EVP_PKEY_X25519, nullptr, random.Array<32>().data(), 32),
           EVP_PKEY_free) {
  size_t size = public_key_.size();
  base::Check(key_ && EVP_PKEY_get_raw_public_key(key_.get(), public_key_.data(), &size) == 1,
              "making an X25519 key");
}

std::optional<Hash> X25519Key::Agree(const Point& other) const {
  const Owned<EVP_PKEY> peer(
      EVP_PKEY_new_raw_public_key(EVP_PKEY_X25519, nullptr, other.data(), other.size()),
      EVP_PKEY_free);
  const Owned<EVP_PKEY_CTX> context(EVP_PKEY_CTX_new(key_.get(), nullptr), EVP_PKEY_CTX_free);
  Hash secret;
  size_t size = secret.size();
  if (peer && EVP_PKEY_derive_init(context.get()) == 1 &&
      EVP_PKEY_derive_set_peer(context.get(), peer.get()) == 1 &&
      EVP_PKEY_derive(context.get(), secret.data(), &size) == 1) {
    return secret;
  }
  ERR_clear_error();
  return std::nullopt;
}

Bytes ToDer(const Signature& signature) {
  const Owned<ECDSA_SIG> pair(ECDSA_SIG_new(), ECDSA_SIG_free);
  base::Check(pair && ECDSA_SIG_set0(pair.get(), BN_bin2bn(signature.data(), kScalarSize, nullptr),
                                     BN_bin2bn(&signature[kScalarSize], kScalarSize, nullptr)) == 1,
              "encoding a signature");
  Bytes der(i2d_ECDSA_SIG(pair.get(), nullptr));
  uint8_t* next = der.data();
  i2d_ECDSA_SIG(pair.get(), &next);
  return der;
}

std::optional<Signature> FromDer(ByteView der) {
  const uint8_t* next = der.data();
  const Owned<ECDSA_SIG> pair(d2i_ECDSA_SIG(nullptr, &next, std::ssize(der)), ECDSA_SIG_free);
  ERR_clear_error();
  if (!pair) return std::nullopt;
  const Owned<EC_GROUP> curve(EC_GROUP_new_by_curve_name(NID_secp256k1), EC_GROUP_free);
  const Owned<BIGNUM> twin(BN_new(), BN_free);
  const BIGNUM* s = ECDSA_SIG_get0_s(pair.get());
  base::Check(curve && twin && BN_sub(twin.get(), EC_GROUP_get0_order(curve.get()), s) == 1,
              "decoding a signature");
  Signature signature;
  if (BN_is_negative(twin.get()) != 0 ||
      BN_bn2binpad(ECDSA_SIG_get0_r(pair.get()), signature.data(), kScalarSize) < 0) {
    return std::nullopt;
  }
  BN_bn2binpad(BN_cmp(s, twin.get()) < 0 ? s : twin.get(), &signature[kScalarSize], kScalarSize);
  return signature;
}

}  // namespace kadgate::crypto
