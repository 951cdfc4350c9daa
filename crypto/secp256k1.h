// Keys, signatures and key agreement on secp256k1.
//
// secp256k1.cc holds every curve operation and nothing else, so that the large simulations can
// link bench/sim/cheap_curve.cc in its place.

#ifndef KADGATE_CRYPTO_SECP256K1_H_
#define KADGATE_CRYPTO_SECP256K1_H_

#include <optional>

#include "crypto/hash.h"
#include "crypto/random.h"

namespace kadgate::crypto {

using CompressedPoint = ByteArray<33>;
using Signature = ByteArray<64>;             // r, s
using RecoverableSignature = ByteArray<65>;  // r, s, and a recovery ID of 0 to 3

// A point known to be on the curve.
class PublicKey {
 public:
  // Takes the compressed (33 bytes) or uncompressed (65 bytes) form.
  static std::optional<PublicKey> Parse(ByteView encoded);
  static std::optional<PublicKey> Recover(const Hash& hash, const RecoverableSignature& signature);

  CompressedPoint Compressed() const;
  ByteArray<64> Coordinates() const;  // x, y

  // Refuses a high s, as Ethereum clients do.
  bool Verify(const Hash& hash, const Signature& signature) const;

 private:
  friend class PrivateKey;
  PublicKey() = default;

  ByteArray<64> point_{};  // In libsecp256k1's own form.
};

class PrivateKey {
 public:
  // Takes 32 bytes that hold a number from 1 to the group order less one.
  static std::optional<PrivateKey> Parse(ByteView secret);

  static PrivateKey Generate(Random& random) {
    while (true) {
      if (auto key = Parse(random.Array<32>())) return *key;
    }
  }

  PrivateKey(const PrivateKey&) = default;
  PrivateKey& operator=(const PrivateKey&) = default;
  ~PrivateKey();

  const ByteArray<32>& secret() const { return secret_; }
  const PublicKey& public_key() const { return public_key_; }

  // Deterministic (RFC 6979), with a low s.
  Signature Sign(const Hash& hash) const;
  RecoverableSignature SignRecoverable(const Hash& hash) const;

  // The shared point itself, not its hash.
  CompressedPoint Ecdh(const PublicKey& other) const;

 private:
  PrivateKey() = default;

  ByteArray<32> secret_{};
  PublicKey public_key_;
};

}  // namespace kadgate::crypto

#endif  // KADGATE_CRYPTO_SECP256K1_H_
