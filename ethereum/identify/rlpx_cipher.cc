#include "ethereum/identify/rlpx_cipher.h"

#include "crypto/keccak.h"

namespace kadgate::ethereum {
namespace {

constexpr size_t kBlockSize = 16;
constexpr size_t kPointSize = 65;
constexpr size_t kEciesOverhead = kPointSize + kBlockSize + sizeof(crypto::Hash);

class Ecies {
 public:
  // NIST's concatenation KDF, of which one block is enough.
  explicit Ecies(const crypto::Hash& secret)
      : keys_(crypto::Sha256({ByteArray<4>{0, 0, 0, 1}, secret})) {}

  Bytes Apply(const ByteArray<kBlockSize>& iv, ByteView in) const {
    return crypto::KeyStream(ByteView(keys_).first(16), iv).Apply(in);
  }

  crypto::Hash Tag(ByteView iv, ByteView sealed, ByteView size) const {
    return crypto::HmacSha256(crypto::Sha256({ByteView(keys_).last(16)}), {iv, sealed, size});
  }

 private:
  crypto::Hash keys_;
};

size_t Padded(size_t size) { return (size + kBlockSize - 1) / kBlockSize * kBlockSize; }

}  // namespace

crypto::Hash SharedSecret(const crypto::PrivateKey& key, const crypto::PublicKey& other) {
  return ToArray<32>(ByteView(key.Ecdh(other)).subspan(1));
}

std::optional<crypto::PublicKey> KeyAt(ByteView coordinates) {
  return crypto::PublicKey::Parse(FieldWriter().Number(1, 4).Raw(coordinates).Finish());
}

crypto::Hash Xor(crypto::Hash a, ByteView b) {
  for (size_t i = 0; i < std::min(a.size(), b.size()); ++i) a[i] ^= b[i];
  return a;
}

Bytes SealHandshake(const crypto::PublicKey& to, ByteView plain, crypto::Random& random) {
  const auto key = crypto::PrivateKey::Generate(random);
  const Ecies ecies(SharedSecret(key, to));
  const auto iv = random.Array<kBlockSize>();
  const Bytes size = FieldWriter().Number(2, plain.size() + kEciesOverhead).Finish();
  const Bytes sealed = ecies.Apply(iv, plain);
  FieldWriter message;
  message.Raw(size).Number(1, 4).Raw(key.public_key().Coordinates());
  return message.Raw(iv).Raw(sealed).Raw(ecies.Tag(iv, sealed, size)).Finish();
}

std::optional<Bytes> OpenHandshake(const crypto::PrivateKey& key, ByteView message) {
  if (message.size() < 2 + kEciesOverhead) return std::nullopt;
  FieldReader fields(message);
  const ByteView size = fields.Take(2);
  const auto sender = crypto::PublicKey::Parse(fields.Take(kPointSize));
  if (!sender) return std::nullopt;
  const Ecies ecies(SharedSecret(key, *sender));
  const auto iv = fields.Array<kBlockSize>();
  const ByteView sealed = fields.Take(message.size() - 2 - kEciesOverhead);
  if (!crypto::ConstantTimeEqual(fields.rest(), ecies.Tag(iv, sealed, size))) return std::nullopt;
  return ecies.Apply(iv, sealed);
}

FrameCipher::Secrets FrameCipher::Secrets::From(const crypto::Hash& ephemeral_secret,
                                                const crypto::Hash& initiator_nonce,
                                                const crypto::Hash& recipient_nonce) {
  const auto next = [&](const crypto::Hash& last) {
    return crypto::Keccak256({ephemeral_secret, last});
  };
  const crypto::Hash aes = next(next(crypto::Keccak256({recipient_nonce, initiator_nonce})));
  return {aes, next(aes)};
}

FrameCipher::FrameCipher(const Secrets& secrets, const crypto::Hash& nonce, ByteView handshake)
    : mac_key_(secrets.mac),
      stream_(secrets.aes, {}),
      hashed_(FieldWriter().Raw(Xor(secrets.mac, nonce)).Raw(handshake).Finish()) {}

FrameCipher::Block FrameCipher::Digest() const {
  return ToArray<kBlockSize>(crypto::Keccak256({hashed_}));
}

// AES of the digest, XOR the seed: that is one block of counter mode.
FrameCipher::Block FrameCipher::Mac(ByteView seed) {
  const Bytes mixed = crypto::KeyStream(mac_key_, Digest()).Apply(seed);
  hashed_.insert(hashed_.end(), mixed.begin(), mixed.end());
  return Digest();
}

Bytes FrameCipher::Seal(ByteView message) {
  constexpr ByteArray<13> kUnusedFields = {0xc2, 0x80, 0x80};
  const Bytes header =
      stream_.Apply(FieldWriter().Number(3, message.size()).Raw(kUnusedFields).Finish());
  FieldWriter frame;
  frame.Raw(header).Raw(Mac(header));
  Bytes body = ToBytes(message);
  body.resize(Padded(body.size()));
  body = stream_.Apply(body);
  hashed_.insert(hashed_.end(), body.begin(), body.end());
  return frame.Raw(body).Raw(Mac(Digest())).Finish();
}

std::optional<size_t> FrameCipher::OpenHeader(ByteView header) {
  const ByteView sealed = header.first(kBlockSize);
  if (!crypto::ConstantTimeEqual(Mac(sealed), header.last(kBlockSize))) return std::nullopt;
  return FieldReader(stream_.Apply(sealed)).Number(3);
}

size_t FrameCipher::BodySize(size_t size) { return Padded(size) + kBlockSize; }

std::optional<Bytes> FrameCipher::OpenBody(ByteView body, size_t size) {
  const ByteView sealed = body.first(Padded(size));
  hashed_.insert(hashed_.end(), sealed.begin(), sealed.end());
  if (!crypto::ConstantTimeEqual(Mac(Digest()), body.last(kBlockSize))) return std::nullopt;
  Bytes message = stream_.Apply(sealed);
  message.resize(size);
  return message;
}

}  // namespace kadgate::ethereum
