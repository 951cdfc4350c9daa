// The host as the recipient of handshakes and requests.

#include <gtest/gtest.h>

#include "tests/dht/support/puppet.h"

namespace kadgate::test {
namespace {

using dht::Drop;
using wire::MessageType;

class Handshake : public testing::Test {
 protected:
  uint64_t Dropped(Drop reason) { return host_.engine().stats().dropped(reason); }

  void Knock() {
    peer_.ForgetKeys();
    peer_.SendPlaintext({});
    peer_.Settle();
  }

  bool Answer(ByteView record, const crypto::PrivateKey& signer) {
    peer_.heard.clear();
    peer_.SendHandshake(record, signer);
    peer_.Settle();
    return peer_.Count(MessageType::kPong) == 1;
  }

  sim::Network network_;
  sim::Host& host_ = network_.Add({.config = {.maintain_table = false}});
  Puppet peer_{network_, host_, At("11.0.0.1")};
};

TEST_F(Handshake, ASecondPacketDrawsTheSameChallengeByteForByte) {
  Knock();
  Knock();
  ASSERT_EQ(peer_.datagrams.size(), 2);
  EXPECT_EQ(peer_.datagrams[0], peer_.datagrams[1]);
  EXPECT_TRUE(Answer(peer_.record.encoded(), peer_.key));
}

TEST_F(Handshake, AnOldChallengeIsReplacedAndThenExpires) {
  Knock();
  network_.clock().RunFor(seconds(2));
  Knock();
  EXPECT_NE(peer_.datagrams.at(0), peer_.datagrams.at(1));
  network_.clock().RunFor(seconds(10));
  EXPECT_FALSE(Answer(peer_.record.encoded(), peer_.key));
}

TEST_F(Handshake, CurveWorkForOneChallengeIsBounded) {
  Knock();
  const auto stranger = crypto::PrivateKey::Generate(network_.random());
  for (int i = 0; i < 20; ++i) peer_.SendHandshake(peer_.record.encoded(), stranger);
  peer_.Settle();
  EXPECT_EQ(Dropped(Drop::kInvalidIdProof), 2);
  EXPECT_EQ(Dropped(Drop::kUnexpectedHandshake), 18);
}

TEST_F(Handshake, AnotherNodesRecordIsRefused) {
  const auto other = crypto::PrivateKey::Generate(network_.random());
  Knock();
  EXPECT_FALSE(Answer(RecordAt(other, peer_.endpoint).encoded(), other));
  EXPECT_EQ(Dropped(Drop::kForeignRecord), 1);
}

TEST_F(Handshake, AForgedRecordIsRefused) {
  Bytes forged = ToBytes(peer_.record.encoded());
  forged.back() ^= 1;
  Knock();
  EXPECT_FALSE(Answer(forged, peer_.key));
  EXPECT_EQ(Dropped(Drop::kInvalidRecord), 1);
}

TEST_F(Handshake, NeedsNoRecordOnlyWhenWeHaveOne) {
  Knock();
  EXPECT_FALSE(Answer({}, peer_.key));
  EXPECT_EQ(Dropped(Drop::kMissingRecord), 1);
  ASSERT_TRUE(Answer(peer_.record.encoded(), peer_.key));
  Knock();
  EXPECT_TRUE(Answer({}, peer_.key));
}

TEST_F(Handshake, AReplayedHandshakeIsIgnored) {
  std::vector<sim::Datagram> sent;
  network_.tap = [&, next = network_.tap](sim::Datagram& datagram) {
    if (datagram.from == peer_.endpoint) sent.push_back(datagram);
    return next(datagram);
  };
  peer_.Connect();
  network_.Deliver(sent.at(1));
  peer_.Settle();
  EXPECT_EQ(peer_.Count(MessageType::kPong), 1);
  EXPECT_EQ(Dropped(Drop::kUnexpectedHandshake), 1);
}

TEST_F(Handshake, ASessionIsTiedToItsEndpoint) {
  peer_.Connect();
  size_t reply_size = 0;
  network_.tap = [&](sim::Datagram& datagram) {
    if (datagram.from == peer_.endpoint) datagram.from.port = 1;
    if (datagram.to.port == 1) reply_size = datagram.payload.size();
    return true;
  };
  peer_.Send(MessageType::kPing, {}, wire::Ping{1}.Encode());
  peer_.Settle();
  EXPECT_EQ(reply_size, wire::kWhoAreYouSize);
}

TEST_F(Handshake, TheSessionCacheForgetsTheLeastRecentlyUsed) {
  host_.options.config.max_sessions = 2;
  host_.Restart();
  Puppet second(network_, host_, At("11.0.1.1"));
  Puppet third(network_, host_, At("11.0.2.1"));
  peer_.Connect();
  second.Connect();
  peer_.Send(MessageType::kPing, {}, wire::Ping{1}.Encode());
  third.Connect();
  dht::Sessions& sessions = host_.engine().sessions();
  EXPECT_EQ(sessions.StateOf({peer_.record.id(), peer_.endpoint}), dht::Sessions::State::kOpen);
  EXPECT_EQ(sessions.StateOf({second.record.id(), second.endpoint}), dht::Sessions::State::kNone);
}

TEST_F(Handshake, NoncesAreACounterAndRandomBytes) {
  peer_.Connect();
  peer_.Send(MessageType::kPing, {}, wire::Ping{1}.Encode());
  peer_.Settle();
  wire::PacketCodec codec(peer_.record.id(), wire::kDefaultProtocolId);
  std::array<wire::Packet, 2> pongs;
  for (int i : {0, 1}) {
    ASSERT_EQ(codec.Decode(peer_.datagrams.at(i + 1), pongs[i]), wire::PacketError::kNone);
    EXPECT_EQ(LoadBigEndian(ByteView(pongs[i].nonce).first(4)), i + 1);
  }
  EXPECT_FALSE(Equal(ByteView(pongs[0].nonce).last(8), ByteView(pongs[1].nonce).last(8)));
}

TEST_F(Handshake, RequestIdsAreEchoedExactlyAndNineBytesGetNoReply) {
  peer_.Connect();
  for (const wire::RequestId& id : {wire::RequestId{{}, 0}, wire::RequestId{{0}, 1},
                                    wire::RequestId{{0, 0, 7}, 3}, wire::RequestId{{1}, 8}}) {
    peer_.heard.clear();
    peer_.Send(MessageType::kPing, id, wire::Ping{1}.Encode());
    peer_.Settle();
    EXPECT_EQ(peer_.heard.at(0).id, id);
  }
  peer_.datagrams.clear();
  peer_.SendPlaintext(Bytes{0x01, 0xcb, 0x89, 1, 2, 3, 4, 5, 6, 7, 8, 9, 0x01});
  peer_.Settle();
  EXPECT_TRUE(peer_.datagrams.empty());
  EXPECT_EQ(Dropped(Drop::kMalformedMessage), 1);
}

TEST_F(Handshake, NoUnauthenticatedPacketDrawsALargerReply) {
  wire::PacketCodec codec(peer_.record.id(), wire::kDefaultProtocolId);
  const Bytes whole = ToBytes(codec.EncodeMessage(host_.id(), {}, {}, {}, {}));
  int replies = 0;
  for (size_t size = 0; size <= whole.size(); ++size) {
    peer_.datagrams.clear();
    peer_.SendRaw(ByteView(whole).first(size));
    peer_.Settle();
    ASSERT_LE(peer_.datagrams.size(), 1);
    if (peer_.datagrams.empty()) continue;
    ++replies;
    EXPECT_LT(peer_.datagrams[0].size(), size);
  }
  EXPECT_GT(replies, 0);
}

}  // namespace
}  // namespace kadgate::test
