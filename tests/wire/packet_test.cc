#include "wire/packet.h"

#include "tests/support/files.h"
#include "wire/message.h"
#include "wire/record.h"

namespace kadgate::wire {
namespace {

using crypto::PrivateKey;
using crypto::PublicKey;

// The published vectors: node A sends to node B, with a masking IV of zeros.
class PacketVectors : public testing::Test {
 protected:
  void SetUp() override { SKIP_WITHOUT_SHARED(); }

  std::string Text(const std::string& field) const {
    return test::JsonAt(test::SharedPath("vectors/discv5.json"), "/" + name_ + "/" + field);
  }
  Bytes Field(const std::string& field) const { return test::Hex(Text(field)); }
  NodeId Id(const std::string& field) const { return *NodeId::Parse(Text(field)); }

  static PrivateKey Key(const std::string& name) {
    return *PrivateKey::Parse(
        test::Hex(test::JsonAt(test::SharedPath("vectors/discv5.json"), "/keys/" + name)));
  }

  Bytes PingPlaintext() const {
    const RlpWriter fields = Ping{std::stoull(Text("ping.enr-seq"))}.Encode();
    RequestId id{.size = 4};
    std::ranges::copy(Field("ping.req-id"), id.bytes.begin());
    return ToBytes(Message{MessageType::kPing, id, fields.bytes()}.Encode().bytes());
  }

  void CheckHandshake(bool with_record) {
    const PrivateKey a = Key("node-a-key");
    const PrivateKey b = Key("node-b-key");
    const NodeId a_id = NodeIdOf(a.public_key());
    const NodeId b_id = NodeIdOf(b.public_key());
    ASSERT_EQ(a_id, Id("src-node-id"));
    const Bytes challenge = Field("whoareyou.challenge-data");
    const Bytes datagram = Field("packet");

    PacketCodec receiver(b_id, kDefaultProtocolId);
    Packet packet;
    ASSERT_EQ(receiver.Decode(datagram, packet), PacketError::kNone);
    ASSERT_EQ(packet.kind, PacketKind::kHandshake);
    EXPECT_TRUE(a.public_key().Verify(IdProofHash(challenge, packet.ephemeral_key, b_id),
                                      ToArray<64>(packet.id_signature)));
    const SessionKeys keys =
        DeriveKeys(b.Ecdh(*PublicKey::Parse(packet.ephemeral_key)), a_id, b_id, challenge);
    EXPECT_EQ(ToBytes(keys.initiator), Field("read-key"));
    EXPECT_EQ(ToBytes(receiver.Open(packet, keys.initiator).value()), PingPlaintext());

    const Record record = *SignRecord(a, 1, {{"ip", StringValue(Bytes{127, 0, 0, 1})}});
    const auto point = PrivateKey::Parse(Field("ephemeral-key"))->public_key().Compressed();
    const HandshakeAuth auth{a.Sign(IdProofHash(challenge, point, b_id)), point,
                             with_record ? record.encoded() : ByteView()};
    EXPECT_EQ(ToBytes(PacketCodec(a_id, kDefaultProtocolId)
                          .EncodeHandshake(b_id, {}, ToArray<12>(Field("nonce")), auth,
                                           keys.initiator, PingPlaintext())),
              datagram);
  }

  std::string name_;
};

TEST_F(PacketVectors, PingMessage) {
  name_ = "ping_message";
  const Bytes datagram = Field("packet");
  const auto key = ToArray<16>(Field("read-key"));
  PacketCodec sender(Id("src-node-id"), kDefaultProtocolId);
  EXPECT_EQ(ToBytes(sender.EncodeMessage(Id("dest-node-id"), {}, ToArray<12>(Field("nonce")), key,
                                         PingPlaintext())),
            datagram);
  PacketCodec receiver(Id("dest-node-id"), kDefaultProtocolId);
  Packet packet;
  ASSERT_EQ(receiver.Decode(datagram, packet), PacketError::kNone);
  EXPECT_EQ(packet.source, Id("src-node-id"));
  EXPECT_EQ(Ping::Decode(Message::Decode(receiver.Open(packet, key).value())->fields)->record_seq,
            2);
}

TEST_F(PacketVectors, AnotherProtocolIdOrSizeIsRefused) {
  name_ = "ping_message";
  Packet packet;
  EXPECT_EQ(PacketCodec(Id("dest-node-id"), {'o', 't', 'h', 'e', 'r', '1'})
                .Decode(Field("packet"), packet),
            PacketError::kWrongProtocol);
  PacketCodec receiver(Id("dest-node-id"), kDefaultProtocolId);
  for (size_t size : {0, 62, 1281}) {
    Bytes datagram = Field("packet");
    datagram.resize(size);
    EXPECT_EQ(receiver.Decode(datagram, packet), PacketError::kWrongSize);
  }
}

TEST_F(PacketVectors, WhoAreYou) {
  name_ = "whoareyou";
  PacketCodec sender(Id("src-node-id"), kDefaultProtocolId);
  const ChallengeData challenge =
      sender.MakeChallenge({}, ToArray<12>(Field("whoareyou.request-nonce")),
                           ToArray<16>(Field("whoareyou.id-nonce")), 0);
  EXPECT_EQ(ToBytes(challenge), Field("whoareyou.challenge-data"));
  const Bytes datagram = Field("packet");
  EXPECT_EQ(ToBytes(sender.EncodeWhoAreYou(Id("dest-node-id"), challenge)), datagram);
  PacketCodec receiver(Id("dest-node-id"), kDefaultProtocolId);
  Packet packet;
  ASSERT_EQ(receiver.Decode(datagram, packet), PacketError::kNone);
  EXPECT_EQ(packet.kind, PacketKind::kWhoAreYou);
  EXPECT_TRUE(Equal(packet.header, challenge));
}

TEST_F(PacketVectors, Handshake) {
  name_ = "ping_handshake";
  CheckHandshake(false);
}

TEST_F(PacketVectors, HandshakeWithRecord) {
  name_ = "ping_handshake_with_record";
  CheckHandshake(true);
}

TEST_F(PacketVectors, KeyDerivationUsesTheChallengeAsSalt) {
  name_ = "key_derivation";
  const SessionKeys keys = DeriveKeys(
      PrivateKey::Parse(Field("ephemeral-key"))->Ecdh(*PublicKey::Parse(Field("dest-pubkey"))),
      Id("node-id-a"), Id("node-id-b"), Field("challenge-data"));
  EXPECT_EQ(ToBytes(keys.initiator), Field("initiator-key"));
  EXPECT_EQ(ToBytes(keys.recipient), Field("recipient-key"));
}

TEST_F(PacketVectors, IdSignature) {
  name_ = "id_signature";
  const auto hash =
      IdProofHash(Field("challenge-data"), Field("ephemeral-pubkey"), Id("node-id-B"));
  EXPECT_EQ(ToBytes(PrivateKey::Parse(Field("static-key"))->Sign(hash)), Field("id-signature"));
}

TEST_F(PacketVectors, RecordOfEip778) {
  name_ = "record";
  const Record record = Record::Parse(Text("text")).value();
  EXPECT_EQ(record.id(), Id("node-id"));
  EXPECT_EQ(record.seq(), 1);
  ASSERT_EQ(record.udp4()->ToString(), Text("ip") + ":" + Text("udp"));
  RecordEntries entries;
  SetEndpoint(entries, *record.udp4());
  EXPECT_EQ(SignRecord(*PrivateKey::Parse(Field("private-key")), 1, entries)->ToString(),
            Text("text"));
}

}  // namespace
}  // namespace kadgate::wire
