// Noise_XX_25519_ChaChaPoly_SHA256, with libp2p's proof of identity in its payloads.

#ifndef KADGATE_ETHEREUM_IDENTIFY_NOISE_H_
#define KADGATE_ETHEREUM_IDENTIFY_NOISE_H_

#include "absl/status/statusor.h"
#include "crypto/channel.h"

namespace kadgate::ethereum {

class NoiseCipher {
 public:
  explicit NoiseCipher(const crypto::Hash& key = {}) : key_(key) {}

  Bytes Seal(ByteView plain, ByteView associated = {});
  std::optional<Bytes> Open(ByteView sealed, ByteView associated = {});

 private:
  ByteArray<12> NextNonce();

  crypto::Hash key_;
  uint64_t count_ = 0;
};

// What the specification calls the symmetric state. It is the same for both sides.
class NoiseTranscript {
 public:
  NoiseTranscript();

  void MixHash(ByteView data) { hash_ = crypto::Sha256({hash_, data}); }
  bool MixKey(const std::optional<crypto::Hash>& secret);  // False if there is none.
  Bytes Seal(ByteView plain);
  std::optional<Bytes> Open(ByteView sealed);

  // For what the initiator sends, and for what it receives.
  std::pair<NoiseCipher, NoiseCipher> Split() const;

 private:
  std::pair<crypto::Hash, crypto::Hash> Derive(ByteView secret) const;

  crypto::Hash hash_;
  crypto::Hash chain_;
  NoiseCipher cipher_;
};

// The payload by which `identity` vouches for a static key.
Bytes NoiseProof(const crypto::PrivateKey& identity, const crypto::X25519Key::Point& key);

// The initiator. Messages are without their length.
class NoiseHandshake {
 public:
  NoiseHandshake(const crypto::PrivateKey& identity, crypto::Random& random);

  Bytes First();

  // Reads the second message and returns the third, if the peer has proved that it is `peer`.
  absl::StatusOr<Bytes> Answer(ByteView message, const crypto::PublicKey& peer);

  std::pair<NoiseCipher, NoiseCipher> Split() const { return transcript_.Split(); }

 private:
  const crypto::PrivateKey identity_;
  const crypto::X25519Key static_;
  const crypto::X25519Key ephemeral_;
  NoiseTranscript transcript_;
};

}  // namespace kadgate::ethereum

#endif  // KADGATE_ETHEREUM_IDENTIFY_NOISE_H_
