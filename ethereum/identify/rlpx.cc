#include "ethereum/identify/rlpx.h"

#include "wire/rlp.h"

namespace kadgate::ethereum {
namespace {

constexpr uint64_t kHandshakeVersion = 4;
constexpr uint64_t kP2pVersion = 5;  // From this one on, Snappy follows the two Hellos.
constexpr uint64_t kHello = 0;
constexpr uint64_t kDisconnect = 1;
constexpr uint8_t kTooManyPeers = 4;
constexpr uint8_t kClientQuitting = 8;  // reth bans an IP for the reasons 2, 3 and 6.

// reth bans the IP of a Hello that shares no capability with its own, and a peer that seems to wait
// may be a slow reth. So the versions of eth reach well beyond those in use.
constexpr uint64_t kFirstEthVersion = 66;
constexpr uint64_t kLastEthVersion = 80;

// EIP-8 asks for this much, so that the message is not taken for one of the older form.
constexpr size_t kAuthPadding = 100;

Bytes Goodbye(bool compressed) {
  FieldWriter message;
  message.Number(1, kDisconnect);
  if (compressed) message.Raw(ByteArray<2>{2, 1 << 2});  // Two bytes in all, as one literal.
  return message.Raw(ByteArray<2>{0xc1, kClientQuitting}).Finish();
}

}  // namespace

RlpxNameProbe::RlpxNameProbe(const crypto::PublicKey& peer, const crypto::PrivateKey& identity,
                             crypto::Random& random)
    : peer_(peer),
      key_(identity),
      ephemeral_(crypto::PrivateKey::Generate(random)),
      nonce_(random.Array<32>()) {
  wire::RlpWriter fields;
  fields.String(ephemeral_.SignRecoverable(Xor(SharedSecret(key_, peer_), nonce_)));
  fields.String(key_.public_key().Coordinates()).String(nonce_).Uint(kHandshakeVersion);
  auth_ = SealHandshake(
      peer_, wire::RlpWriter().List(fields.bytes()).Raw(random.Array<kAuthPadding>()).bytes(),
      random);
  Send(auth_);
}

bool RlpxNameProbe::Step(StreamBuffer& input) {
  if (!inward_) return ReadAck(input);
  const size_t size = announced_ ? FrameCipher::BodySize(*announced_) : FrameCipher::kHeaderSize;
  if (input.pending().size() < size) return false;
  if (!announced_) {
    announced_ = inward_->OpenHeader(input.Take(size));
    return announced_ || Stop("its frame is not under the record's key");
  }
  const auto message = inward_->OpenBody(input.Take(size), *announced_);
  if (message) ReadMessage(*message);
  return Stop("its frame is damaged");
}

// Only the holder of the record's key could read our key and nonce, which the frames depend on.
bool RlpxNameProbe::ReadAck(StreamBuffer& input) {
  // The first byte of ECIES tells another protocol from an answer that is still on its way.
  if (input.pending().size() > 2 && input.pending()[2] != 4) return Stop("it does not speak RLPx");
  const size_t size = 2 + input.Announced(2);
  if (input.pending().size() < size) return false;
  const ByteView ack = input.Take(size);
  const auto plain = OpenHandshake(key_, ack);
  if (!plain) return Stop("its handshake is not under the record's key");
  wire::RlpReader fields(wire::RlpReader(*plain).List());
  const auto ephemeral = KeyAt(fields.String());
  const ByteView nonce = fields.String();
  if (!ephemeral || nonce.size() != nonce_.size()) return Stop("its handshake is malformed");
  const auto secrets =
      FrameCipher::Secrets::From(SharedSecret(ephemeral_, *ephemeral), nonce_, ToArray<32>(nonce));
  outward_.emplace(secrets, ToArray<32>(nonce), auth_);
  inward_.emplace(secrets, nonce_, ack);
  NoteSecured();
  return true;
}

void RlpxNameProbe::Prompt() {
  if (!outward_ || ended() || std::exchange(sent_hello_, true)) return;
  wire::RlpWriter capabilities;
  for (uint64_t version = kFirstEthVersion; version <= kLastEthVersion; ++version) {
    capabilities.List(wire::RlpWriter().String(AsBytes("eth")).Uint(version).bytes());
  }
  // With no port, so that nobody dials us.
  wire::RlpWriter hello;
  hello.Uint(kP2pVersion).String(AsBytes("kadgate")).List(capabilities.bytes()).Uint(0);
  hello.String(key_.public_key().Coordinates());
  Send(outward_->Seal(wire::RlpWriter().Uint(kHello).List(hello.bytes()).bytes()));
}

void RlpxNameProbe::ReadMessage(ByteView message) {
  wire::RlpReader whole(message);
  const uint64_t code = whole.Uint();
  if (code == kDisconnect) {
    // Clients wrap the reason in several ways, and in each it is the last byte.
    return End(message.back() == kTooManyPeers ? "it has too many peers" : "it sent us away");
  }
  wire::RlpReader fields(whole.List());
  const uint64_t version = fields.Uint();
  const ByteView name = fields.String();
  fields.Item();  // Its capabilities.
  fields.Item();  // Its port.
  const ByteView key = fields.String();
  if (code != kHello || !fields.ok()) return End("its Hello is malformed");
  if (Equal(key, peer_.Coordinates())) Learn(name);
  if (outward_) Send(outward_->Seal(Goodbye(sent_hello_ && version >= kP2pVersion)));
  End("its key is not the record's");
}

}  // namespace kadgate::ethereum
