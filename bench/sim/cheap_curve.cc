// A stand-in for crypto/secp256k1.cc in which keys, signatures and key agreement cost nanoseconds,
// for simulations of many thousands of nodes. It keeps no secret at all: the public key is the
// private key. A signature still fits only its own key and hash.

#include "crypto/secp256k1.h"

namespace kadgate::crypto {

std::optional<PublicKey> PublicKey::Parse(ByteView encoded) {
  const bool is_compressed = encoded.size() == sizeof(CompressedPoint) && encoded[0] == 2;
  if (!is_compressed && (encoded.size() != 65 || encoded[0] != 4)) return std::nullopt;
  PublicKey key;
  std::ranges::copy(encoded.subspan(1, 32), key.point_.begin());
  return key;
}

std::optional<PublicKey> PublicKey::Recover(const Hash& hash,
                                            const RecoverableSignature& signature) {
  PublicKey key;
  std::copy_n(signature.begin(), 32, key.point_.begin());
  return key.Verify(hash, ToArray<64>(signature)) ? std::optional(key) : std::nullopt;
}

CompressedPoint PublicKey::Compressed() const {
  CompressedPoint compressed = {2};
  std::copy_n(point_.begin(), 32, compressed.begin() + 1);
  return compressed;
}

ByteArray<64> PublicKey::Coordinates() const { return point_; }

bool PublicKey::Verify(const Hash& hash, const Signature& signature) const {
  const ByteView view(signature);
  return Equal(view.first(32), ByteView(point_).first(32)) && Equal(view.last(32), hash);
}

std::optional<PrivateKey> PrivateKey::Parse(ByteView secret) {
  if (secret.size() != 32) return std::nullopt;
  PrivateKey key;
  key.secret_ = ToArray<32>(secret);
  std::ranges::copy(secret, key.public_key_.point_.begin());
  return key;
}

PrivateKey::~PrivateKey() { secret_.fill(0); }

Signature PrivateKey::Sign(const Hash& hash) const { return ToArray<64>(SignRecoverable(hash)); }

RecoverableSignature PrivateKey::SignRecoverable(const Hash& hash) const {
  RecoverableSignature signature{};
  std::ranges::copy(hash, std::ranges::copy(secret_, signature.begin()).out);
  return signature;
}

CompressedPoint PrivateKey::Ecdh(const PublicKey& other) const {
  CompressedPoint shared = other.Compressed();
  for (size_t i = 0; i < secret_.size(); ++i) shared[i + 1] ^= secret_[i];
  return shared;
}

}  // namespace kadgate::crypto
