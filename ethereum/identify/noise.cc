#include "ethereum/identify/noise.h"

#include "ethereum/identify/multistream.h"

namespace kadgate::ethereum {
namespace {

using Point = crypto::X25519Key::Point;

crypto::Hash Statement(ByteView static_key) {
  return crypto::Sha256({AsBytes("noise-libp2p-static-key:"), static_key});
}

// libp2p's protobuf for a key: its type, which is secp256k1, and its 33 bytes.
Bytes KeyMessage(const crypto::PublicKey& key) {
  return FieldWriter().Raw(ByteArray<4>{0x08, 0x02, 0x12, 0x21}).Raw(key.Compressed()).Finish();
}

absl::Status CheckProof(ByteView payload, ByteView static_key, const crypto::PublicKey& peer) {
  const auto keys = ProtobufField(payload, 1);
  const auto signatures = ProtobufField(payload, 2);
  if (keys.size() != 1 || !Equal(keys[0], KeyMessage(peer))) {
    return absl::UnauthenticatedError("its key is not the record's");
  }
  const auto signature = signatures.size() == 1 ? crypto::FromDer(signatures[0]) : std::nullopt;
  if (signature && peer.Verify(Statement(static_key), *signature)) return absl::OkStatus();
  return absl::UnauthenticatedError("it names the record's key, but does not prove it");
}

}  // namespace

ByteArray<12> NoiseCipher::NextNonce() {
  ByteArray<12> nonce{};
  StoreBigEndian(count_++, std::span(nonce).first(8));
  std::ranges::reverse(nonce);
  return nonce;
}

Bytes NoiseCipher::Seal(ByteView plain, ByteView associated) {
  return crypto::ChaChaSeal(key_, NextNonce(), associated, plain);
}

std::optional<Bytes> NoiseCipher::Open(ByteView sealed, ByteView associated) {
  return crypto::ChaChaOpen(key_, NextNonce(), associated, sealed);
}

NoiseTranscript::NoiseTranscript()
    : hash_(ToArray<32>(AsBytes("Noise_XX_25519_ChaChaPoly_SHA256"))), chain_(hash_) {
  MixHash({});  // The prologue.
}

std::pair<crypto::Hash, crypto::Hash> NoiseTranscript::Derive(ByteView secret) const {
  const crypto::Hash key = crypto::HmacSha256(chain_, {secret});
  const crypto::Hash first = crypto::HmacSha256(key, {ByteArray<1>{1}});
  return {first, crypto::HmacSha256(key, {first, ByteArray<1>{2}})};
}

bool NoiseTranscript::MixKey(const std::optional<crypto::Hash>& secret) {
  if (!secret) return false;
  const auto [chain, key] = Derive(*secret);
  chain_ = chain;
  cipher_ = NoiseCipher(key);
  return true;
}

Bytes NoiseTranscript::Seal(ByteView plain) {
  Bytes sealed = cipher_.Seal(plain, hash_);
  MixHash(sealed);
  return sealed;
}

std::optional<Bytes> NoiseTranscript::Open(ByteView sealed) {
  auto plain = cipher_.Open(sealed, hash_);
  MixHash(sealed);
  return plain;
}

std::pair<NoiseCipher, NoiseCipher> NoiseTranscript::Split() const {
  const auto [first, second] = Derive({});
  return {NoiseCipher(first), NoiseCipher(second)};
}

Bytes NoiseProof(const crypto::PrivateKey& identity, const Point& key) {
  FieldWriter payload;
  payload.Number(1, 0x0a).Raw(Delimited(KeyMessage(identity.public_key())));
  payload.Number(1, 0x12).Raw(Delimited(crypto::ToDer(identity.Sign(Statement(key)))));
  return payload.Finish();
}

NoiseHandshake::NoiseHandshake(const crypto::PrivateKey& identity, crypto::Random& random)
    : identity_(identity), static_(random), ephemeral_(random) {}

Bytes NoiseHandshake::First() {
  transcript_.MixHash(ephemeral_.public_key());
  transcript_.MixHash({});  // The payload.
  return ToBytes(ephemeral_.public_key());
}

absl::StatusOr<Bytes> NoiseHandshake::Answer(ByteView message, const crypto::PublicKey& peer) {
  const auto broken = [] { return absl::DataLossError("its Noise handshake is malformed"); };
  FieldReader fields(message);
  const Point their_ephemeral = fields.Array<sizeof(Point)>();
  transcript_.MixHash(their_ephemeral);
  if (!transcript_.MixKey(ephemeral_.Agree(their_ephemeral))) return broken();
  const auto their_static = transcript_.Open(fields.Take(sizeof(Point) + crypto::kPolyTagSize));
  if (!their_static ||
      !transcript_.MixKey(ephemeral_.Agree(ToArray<sizeof(Point)>(*their_static)))) {
    return broken();
  }
  const auto payload = transcript_.Open(fields.rest());
  if (!payload) return broken();
  if (absl::Status status = CheckProof(*payload, *their_static, peer); !status.ok()) return status;

  FieldWriter third;
  third.Raw(transcript_.Seal(static_.public_key()));
  transcript_.MixKey(static_.Agree(their_ephemeral));
  return third.Raw(transcript_.Seal(NoiseProof(identity_, static_.public_key()))).Finish();
}

}  // namespace kadgate::ethereum
