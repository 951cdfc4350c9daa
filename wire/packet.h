// The three kinds of discv5 packet, and the cryptography of the handshake.

#ifndef KADGATE_WIRE_PACKET_H_
#define KADGATE_WIRE_PACKET_H_

#include "crypto/aes.h"
#include "crypto/secp256k1.h"
#include "kadgate/address.h"

namespace kadgate::wire {

using ProtocolId = ByteArray<6>;
using Nonce = crypto::GcmNonce;
using MaskingIv = crypto::CtrIv;
using IdNonce = ByteArray<16>;

inline constexpr ProtocolId kDefaultProtocolId = {'d', 'i', 's', 'c', 'v', '5'};

inline constexpr size_t kMaxPacketSize = 1280;
inline constexpr size_t kFixedHeaderSize = 39;  // The masking IV and the static header.
inline constexpr size_t kWhoAreYouSize = kFixedHeaderSize + 24;
inline constexpr size_t kMessageOverhead = kFixedHeaderSize + 32 + crypto::kGcmTagSize;
inline constexpr size_t kHandshakeOverhead = kMessageOverhead + 2 + 64 + 33;  // Less the record.
inline constexpr size_t kMaxPlaintextSize = kMaxPacketSize - kMessageOverhead;

// A WHOAREYOU packet before masking.
using ChallengeData = ByteArray<kWhoAreYouSize>;

enum class PacketKind : uint8_t { kMessage = 0, kWhoAreYou = 1, kHandshake = 2 };

enum class PacketError : uint8_t {
  kNone,
  kWrongSize,
  kWrongProtocol,  // Also what a packet meant for another node ID looks like.
  kMalformedHeader,
};

// Views into the datagram and into the codec that decoded it, valid until its next Decode.
struct Packet {
  PacketKind kind;
  Nonce nonce;
  ByteView header;  // Unmasked: the associated data of the message, or the challenge data.
  ByteView sealed;  // The encrypted message.

  NodeId source;  // Not in WHOAREYOU.

  uint64_t record_seq;  // Only in WHOAREYOU.

  ByteView id_signature;  // These three only in a handshake. The record may be empty.
  ByteView ephemeral_key;
  ByteView record;
};

struct HandshakeAuth {
  crypto::Signature id_signature;
  crypto::CompressedPoint ephemeral_key;
  ByteView record;  // Empty when the peer has the current one.
};

// Encodes and decodes for one local node, in buffers and cipher contexts that it reuses. What an
// Encode returns is valid until the next Encode. The caller keeps a packet within kMaxPacketSize.
class PacketCodec {
 public:
  PacketCodec(const NodeId& local, const ProtocolId& protocol)
      : local_(local), protocol_(protocol) {}

  PacketError Decode(ByteView datagram, Packet& packet);

  // The plain text, valid until the next Open.
  std::optional<ByteView> Open(const Packet& packet, const crypto::AesKey& key);

  ByteView EncodeMessage(const NodeId& to, const MaskingIv& iv, const Nonce& nonce,
                         const crypto::AesKey& key, ByteView plaintext);
  ByteView EncodeHandshake(const NodeId& to, const MaskingIv& iv, const Nonce& nonce,
                           const HandshakeAuth& auth, const crypto::AesKey& key,
                           ByteView plaintext);

  ChallengeData MakeChallenge(const MaskingIv& iv, const Nonce& request_nonce,
                              const IdNonce& id_nonce, uint64_t record_seq);
  ByteView EncodeWhoAreYou(const NodeId& to, const ChallengeData& challenge);

 private:
  size_t WriteHeader(const MaskingIv& iv, PacketKind kind, const Nonce& nonce,
                     std::initializer_list<ByteView> authdata);
  ByteView Seal(const NodeId& to, size_t header_size, const Nonce& nonce, const crypto::AesKey& key,
                ByteView plaintext);
  void Mask(const NodeId& to, size_t header_size);

  NodeId local_;
  ProtocolId protocol_;
  crypto::AesCtr unmasker_;  // One context for each direction, so that each is rekeyed less often.
  crypto::AesCtr masker_;
  crypto::AesGcm opener_;
  crypto::AesGcm sealer_;
  ByteArray<kMaxPacketSize> in_;  // The unmasked header, then the plain text.
  ByteArray<kMaxPacketSize> out_;
};

struct SessionKeys {
  crypto::AesKey initiator;  // The key that the initiator writes with.
  crypto::AesKey recipient;
};

// `secret` is the ECDH point. The v5.1 text swaps HKDF's arguments: the challenge is the salt.
SessionKeys DeriveKeys(const crypto::CompressedPoint& secret, const NodeId& initiator,
                       const NodeId& recipient, ByteView challenge);

// What the initiator signs to prove its identity.
crypto::Hash IdProofHash(ByteView challenge, ByteView ephemeral_key, const NodeId& recipient);

}  // namespace kadgate::wire

#endif  // KADGATE_WIRE_PACKET_H_
