#include "wire/packet.h"

#include "base/check.h"

namespace kadgate::wire {
namespace {

// Offsets in a packet: masking IV, protocol ID, version, flag, nonce, authdata size, authdata.
constexpr size_t kProtocolAt = 16;
constexpr size_t kVersionAt = 22;
constexpr size_t kFlagAt = 24;
constexpr size_t kNonceAt = 25;
constexpr size_t kAuthSizeAt = 37;

constexpr ByteArray<2> kVersion = {0, 1};
constexpr ByteArray<2> kV4Sizes = {sizeof(crypto::Signature), sizeof(crypto::CompressedPoint)};

bool DecodeAuthdata(ByteView authdata, Packet& packet) {
  switch (packet.kind) {
    case PacketKind::kWhoAreYou:
      if (packet.header.size() != kWhoAreYouSize || !packet.sealed.empty()) return false;
      packet.record_seq = LoadBigEndian(authdata.last(8));
      return true;
    case PacketKind::kMessage:
      if (authdata.size() != sizeof(NodeId)) return false;
      break;
    case PacketKind::kHandshake:
      if (authdata.size() < kHandshakeOverhead - kMessageOverhead + sizeof(NodeId) ||
          !Equal(authdata.subspan(32, 2), kV4Sizes)) {
        return false;
      }
      packet.id_signature = authdata.subspan(34, 64);
      packet.ephemeral_key = authdata.subspan(98, 33);
      packet.record = authdata.subspan(131);
      break;
    default:
      return false;
  }
  packet.source.bytes = ToArray<32>(authdata);
  return true;
}

}  // namespace

PacketError PacketCodec::Decode(ByteView datagram, Packet& packet) {
  if (datagram.size() < kWhoAreYouSize || datagram.size() > kMaxPacketSize) {
    return PacketError::kWrongSize;
  }
  const auto iv = ToArray<16>(datagram);
  std::ranges::copy(iv, in_.begin());
  // One pass covers the whole header of an ordinary packet.
  const size_t first_pass = std::min(datagram.size(), kFixedHeaderSize + sizeof(NodeId));
  unmasker_.Start(ToArray<16>(local_.bytes), iv);
  unmasker_.Apply(datagram.first(first_pass).subspan(kProtocolAt), &in_[kProtocolAt]);

  const ByteView in(in_);
  if (!Equal(in.subspan(kProtocolAt, 6), protocol_) ||
      !Equal(in.subspan(kVersionAt, 2), kVersion)) {
    return PacketError::kWrongProtocol;
  }
  const size_t header_size = kFixedHeaderSize + LoadBigEndian(in.subspan(kAuthSizeAt, 2));
  if (header_size > datagram.size()) return PacketError::kMalformedHeader;
  if (header_size > first_pass) {
    unmasker_.Apply(datagram.first(header_size).subspan(first_pass), &in_[first_pass]);
  }
  packet.kind = static_cast<PacketKind>(in[kFlagAt]);
  packet.nonce = ToArray<12>(in.subspan(kNonceAt));
  packet.header = in.first(header_size);
  packet.sealed = datagram.subspan(header_size);
  return DecodeAuthdata(packet.header.subspan(kFixedHeaderSize), packet)
             ? PacketError::kNone
             : PacketError::kMalformedHeader;
}

std::optional<ByteView> PacketCodec::Open(const Packet& packet, const crypto::AesKey& key) {
  return opener_.Open(key, packet.nonce, packet.header, packet.sealed,
                      in_.data() + packet.header.size());
}

size_t PacketCodec::WriteHeader(const MaskingIv& iv, PacketKind kind, const Nonce& nonce,
                                std::initializer_list<ByteView> authdata) {
  std::ranges::copy(iv, out_.begin());
  std::ranges::copy(protocol_, &out_[kProtocolAt]);
  std::ranges::copy(kVersion, &out_[kVersionAt]);
  out_[kFlagAt] = static_cast<uint8_t>(kind);
  std::ranges::copy(nonce, &out_[kNonceAt]);
  size_t size = kFixedHeaderSize;
  for (ByteView part : authdata) {
    std::copy(part.begin(), part.end(), &out_[size]);
    size += part.size();
  }
  StoreBigEndian(size - kFixedHeaderSize, {&out_[kAuthSizeAt], 2});
  return size;
}

void PacketCodec::Mask(const NodeId& to, size_t header_size) {
  masker_.Start(ToArray<16>(to.bytes), ToArray<16>(out_));
  masker_.Apply(ByteView(out_).first(header_size).subspan(kProtocolAt), &out_[kProtocolAt]);
}

ByteView PacketCodec::Seal(const NodeId& to, size_t header_size, const Nonce& nonce,
                           const crypto::AesKey& key, ByteView plaintext) {
  const size_t size = header_size + plaintext.size() + crypto::kGcmTagSize;
  base::Check(size <= kMaxPacketSize, "fitting a message into a packet");
  sealer_.Seal(key, nonce, ByteView(out_).first(header_size), plaintext, &out_[header_size]);
  Mask(to, header_size);
  return ByteView(out_).first(size);
}

ByteView PacketCodec::EncodeMessage(const NodeId& to, const MaskingIv& iv, const Nonce& nonce,
                                    const crypto::AesKey& key, ByteView plaintext) {
  return Seal(to, WriteHeader(iv, PacketKind::kMessage, nonce, {local_.bytes}), nonce, key,
              plaintext);
}

ByteView PacketCodec::EncodeHandshake(const NodeId& to, const MaskingIv& iv, const Nonce& nonce,
                                      const HandshakeAuth& auth, const crypto::AesKey& key,
                                      ByteView plaintext) {
  const size_t header_size =
      WriteHeader(iv, PacketKind::kHandshake, nonce,
                  {local_.bytes, kV4Sizes, auth.id_signature, auth.ephemeral_key, auth.record});
  return Seal(to, header_size, nonce, key, plaintext);
}

ChallengeData PacketCodec::MakeChallenge(const MaskingIv& iv, const Nonce& request_nonce,
                                         const IdNonce& id_nonce, uint64_t record_seq) {
  ByteArray<8> seq;
  StoreBigEndian(record_seq, seq);
  WriteHeader(iv, PacketKind::kWhoAreYou, request_nonce, {id_nonce, seq});
  return ToArray<kWhoAreYouSize>(out_);
}

ByteView PacketCodec::EncodeWhoAreYou(const NodeId& to, const ChallengeData& challenge) {
  std::ranges::copy(challenge, out_.begin());
  Mask(to, kWhoAreYouSize);
  return ByteView(out_).first(kWhoAreYouSize);
}

SessionKeys DeriveKeys(const crypto::CompressedPoint& secret, const NodeId& initiator,
                       const NodeId& recipient, ByteView challenge) {
  constexpr std::string_view kLabel = "discovery v5 key agreement";
  ByteArray<kLabel.size() + 2 * sizeof(NodeId)> info;
  uint8_t* end = std::ranges::copy(AsBytes(kLabel), info.data()).out;
  end = std::ranges::copy(initiator.bytes, end).out;
  std::ranges::copy(recipient.bytes, end);
  const crypto::Hash keys = crypto::Hkdf(challenge, secret, info);
  return {ToArray<16>(keys), ToArray<16>(ByteView(keys).last(16))};
}

crypto::Hash IdProofHash(ByteView challenge, ByteView ephemeral_key, const NodeId& recipient) {
  return crypto::Sha256(
      {AsBytes("discovery v5 identity proof"), challenge, ephemeral_key, recipient.bytes});
}

}  // namespace kadgate::wire
