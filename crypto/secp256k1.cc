#include "crypto/secp256k1.h"

#include <openssl/crypto.h>
#include <secp256k1.h>
#include <secp256k1_ecdh.h>
#include <secp256k1_recovery.h>

#include <bit>
#include <memory>

#include "base/check.h"

namespace kadgate::crypto {
namespace {

// Blinded once against side channels and constant from then on, so all threads can share it.
const secp256k1_context* Context() {
  static const auto context = [] {
    std::unique_ptr<secp256k1_context, void (*)(secp256k1_context*)> made(
        secp256k1_context_create(SECP256K1_CONTEXT_NONE), secp256k1_context_destroy);
    base::Check(made && secp256k1_context_randomize(made.get(), SystemRandom().Array<32>().data()),
                "secp256k1_context_randomize");
    return made;
  }();
  return context.get();
}

template <size_t N>
ByteArray<N> Serialize(const ByteArray<64>& point, unsigned form) {
  const auto key = std::bit_cast<secp256k1_pubkey>(point);
  ByteArray<N> out;
  size_t size = N;
  secp256k1_ec_pubkey_serialize(Context(), out.data(), &size, &key, form);
  return out;
}

int Compress(uint8_t* out, const uint8_t* x, const uint8_t* y, void* /*unused*/) {
  out[0] = 2 | (y[31] & 1);
  std::copy_n(x, 32, out + 1);
  return 1;
}

}  // namespace

std::optional<PublicKey> PublicKey::Parse(ByteView encoded) {
  secp256k1_pubkey parsed;
  if (encoded.empty() ||
      !secp256k1_ec_pubkey_parse(Context(), &parsed, encoded.data(), encoded.size())) {
    return std::nullopt;
  }
  PublicKey key;
  key.point_ = std::bit_cast<ByteArray<64>>(parsed);
  return key;
}

std::optional<PublicKey> PublicKey::Recover(const Hash& hash,
                                            const RecoverableSignature& signature) {
  secp256k1_ecdsa_recoverable_signature parsed;
  secp256k1_pubkey recovered;
  if (signature[64] > 3 ||
      !secp256k1_ecdsa_recoverable_signature_parse_compact(Context(), &parsed, signature.data(),
                                                           signature[64]) ||
      !secp256k1_ecdsa_recover(Context(), &recovered, &parsed, hash.data())) {
    return std::nullopt;
  }
  PublicKey key;
  key.point_ = std::bit_cast<ByteArray<64>>(recovered);
  return key;
}

CompressedPoint PublicKey::Compressed() const {
  return Serialize<33>(point_, SECP256K1_EC_COMPRESSED);
}

ByteArray<64> PublicKey::Coordinates() const {
  const auto tagged = Serialize<65>(point_, SECP256K1_EC_UNCOMPRESSED);
  return ToArray<64>(ByteView(tagged).subspan(1));
}

bool PublicKey::Verify(const Hash& hash, const Signature& signature) const {
  const auto key = std::bit_cast<secp256k1_pubkey>(point_);
  secp256k1_ecdsa_signature parsed;
  return secp256k1_ecdsa_signature_parse_compact(Context(), &parsed, signature.data()) &&
         secp256k1_ecdsa_verify(Context(), &parsed, hash.data(), &key);
}

std::optional<PrivateKey> PrivateKey::Parse(ByteView secret) {
  secp256k1_pubkey point;
  if (secret.size() != 32 || !secp256k1_ec_pubkey_create(Context(), &point, secret.data())) {
    return std::nullopt;
  }
  PrivateKey key;
  key.secret_ = ToArray<32>(secret);
  key.public_key_.point_ = std::bit_cast<ByteArray<64>>(point);
  return key;
}

PrivateKey::~PrivateKey() { OPENSSL_cleanse(secret_.data(), secret_.size()); }

Signature PrivateKey::Sign(const Hash& hash) const { return ToArray<64>(SignRecoverable(hash)); }

RecoverableSignature PrivateKey::SignRecoverable(const Hash& hash) const {
  secp256k1_ecdsa_recoverable_signature made;
  base::Check(secp256k1_ecdsa_sign_recoverable(Context(), &made, hash.data(), secret_.data(),
                                               nullptr, nullptr),
              "signing");
  RecoverableSignature signature;
  int recovery_id = 0;
  secp256k1_ecdsa_recoverable_signature_serialize_compact(Context(), signature.data(), &recovery_id,
                                                          &made);
  signature[64] = static_cast<uint8_t>(recovery_id);
  return signature;
}

CompressedPoint PrivateKey::Ecdh(const PublicKey& other) const {
  const auto point = std::bit_cast<secp256k1_pubkey>(other.point_);
  CompressedPoint shared;
  base::Check(secp256k1_ecdh(Context(), shared.data(), &point, secret_.data(), Compress, nullptr),
              "ECDH");
  return shared;
}

}  // namespace kadgate::crypto
