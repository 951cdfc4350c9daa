// RLP, addresses, records and message fields.

#include <rapidcheck.h>

#include "crypto/keccak.h"
#include "tests/support/files.h"
#include "wire/message.h"
#include "wire/record.h"

namespace kadgate::wire {
namespace {

using test::Hex;

const crypto::PrivateKey kKey = *crypto::PrivateKey::Parse(Bytes(32, 7));

Record With(const RecordEntries& entries) { return SignRecord(kKey, 1, entries).value(); }

// Signs content that SignRecord would not write: `head`, the identity, then `tail`.
Bytes SignRaw(const std::string& head, const std::string& tail = "") {
  RlpWriter content;
  content.Raw(Hex(head)).String(AsBytes("id")).String(AsBytes("v4"));
  content.String(AsBytes("secp256k1")).String(kKey.public_key().Compressed()).Raw(Hex(tail));
  RlpWriter items;
  items.String(kKey.Sign(crypto::Keccak256({RlpWriter().List(content.bytes()).bytes()})));
  return ToBytes(RlpWriter().List(items.Raw(content.bytes()).bytes()).bytes());
}

TEST(Rlp, EncodesTheExamplesOfTheYellowPaper) {
  EXPECT_EQ(ToHex(RlpWriter().String(AsBytes("dog")).bytes()), "83646f67");
  EXPECT_EQ(ToHex(RlpWriter().Uint(0).Uint(15).Uint(1024).List({}).bytes()), "800f820400c0");
  EXPECT_EQ(ToHex(RlpWriter().String(Bytes(56, 1)).bytes().first(2)), "b838");
}

TEST(Rlp, RefusesWhatIsNotCanonicalOrIsCutShort) {
  for (const char* hex : {"", "8100", "817f", "b80161", "b90001", "83aabb", "b8", "c2",
                          "bfffffffffffffffff", "f800"}) {
    const Bytes bytes = Hex(hex);
    RlpReader reader(bytes);
    reader.Item();
    EXPECT_FALSE(reader.ok()) << hex;
  }
}

TEST(Rlp, ReadsBackWhatItWrote) {
  EXPECT_TRUE(rc::check([](uint64_t number, uint8_t size, uint8_t fill) {
    const Bytes text(size * 4 + size % 2, fill);
    RlpWriter writer;
    writer.Uint(number).String(text);
    RlpReader reader(writer.bytes());
    RC_ASSERT(reader.Uint() == number);
    RC_ASSERT(Equal(reader.String(), text));
    RC_ASSERT(reader.finished());
  }));
}

TEST(Address, ParsesAndPrints) {
  for (const char* text : {"127.0.0.1:9000", "[::1]:0", "[2001:db8::1]:65535"}) {
    EXPECT_EQ(Endpoint::Parse(text)->ToString(), text);
  }
  for (const char* text : {"", ":1", "127.0.0.1", "127.0.0.1:65536", "::1", "host:1", "[::1]:x"}) {
    EXPECT_FALSE(Endpoint::Parse(text)) << text;
  }
  EXPECT_EQ(Endpoint::Parse("::1", 7)->ToString(), "[::1]:7");
  EXPECT_EQ(Subnet::Parse("172.20.1.1/12")->ToString(), "172.16.0.0/12");
  EXPECT_FALSE(Subnet::Parse("10.0.0.0/33"));
  EXPECT_FALSE(Subnet::Parse("::/0")->Contains(*IpAddress::Parse("10.0.0.1")));
}

TEST(Address, MappedIpv4IsIpv4) {
  EXPECT_EQ(IpAddress::Parse("::ffff:127.0.0.1"), IpAddress::Parse("127.0.0.1"));
  EXPECT_EQ(Pong::Decode(Hex("019000000000000000000000ffff7f00000150"))->observed.ToString(),
            "127.0.0.1:80");
}

TEST(Record, KeepsListsAndOpaqueValuesVerbatim) {
  const Record record = With({{"eth", Hex("c7c684fc64ec0480")}, {"snap", Hex("c0")}, {"z", {0}}});
  const Record again = Record::Parse(record.ToString()).value();
  EXPECT_EQ(ToHex(again.Entries().at("eth")), "c7c684fc64ec0480");
  EXPECT_EQ(ToHex(again.Get("z").value()), "00");
  EXPECT_FALSE(again.Get("snap"));
}

TEST(Record, RefusesANonCanonicalSeqAndUnsortedKeys) {
  EXPECT_TRUE(Record::Decode(SignRaw("01")).ok());
  for (const char* seq : {"00", "8101", "820001", "89010000000000000000"}) {
    EXPECT_FALSE(Record::Decode(SignRaw(seq)).ok()) << seq;
  }
  EXPECT_FALSE(Record::Decode(SignRaw("01", "6101")).ok());
  EXPECT_FALSE(Record::Decode(SignRaw("01", "7a017a01")).ok());
  EXPECT_FALSE(Record::Decode(SignRaw("01", "7a")).ok());
}

TEST(Record, NoChangedBitLeavesItValid) {
  const Bytes good = ToBytes(With({{"udp", UintValue(9000)}}).encoded());
  for (size_t i = 0; i < good.size(); ++i) {
    Bytes bad = good;
    bad[i] ^= 1 << (i % 8);
    EXPECT_FALSE(Record::Decode(bad).ok()) << i;
  }
}

TEST(Record, OnlyAPortFrom1To65535GivesAnEndpoint) {
  const auto with_port = [](const char* hex) {
    return With({{"ip", Hex("847f000001")}, {"udp", Hex(hex)}}).udp4();
  };
  EXPECT_EQ(with_port("50")->port, 80);
  EXPECT_EQ(with_port("81ff")->port, 255);
  for (const char* hex : {"80", "00", "83010000", "c3822328"}) EXPECT_FALSE(with_port(hex)) << hex;
}

TEST(Record, Ip6WithOnlyUdpUsesThatPort) {
  const Bytes ip6 = StringValue(IpAddress::Parse("::1")->bytes());
  EXPECT_EQ(With({{"ip6", ip6}, {"udp", UintValue(1)}}).udp6()->ToString(), "[::1]:1");
  EXPECT_EQ(With({{"ip6", ip6}, {"udp", UintValue(1)}, {"udp6", UintValue(2)}}).udp6()->port, 2);
}

TEST(Record, SigningRefusesTooMuchAndWhatIsNotRlp) {
  EXPECT_FALSE(SignRecord(kKey, 1, {{"a", StringValue(Bytes(200, 1))}}).ok());
  EXPECT_FALSE(SignRecord(kKey, 1, {{"a", StringValue(Bytes(2000, 1))}}).ok());
  EXPECT_FALSE(SignRecord(kKey, 1, {{"a", Hex("0102")}}).ok());
}

TEST(NodesPacker, SixteenOfTheLargestRecordsStayWithinFivePackets) {
  NodesPacker packer;
  int packed = 0;
  for (int i = 0; i < 16; ++i) packed += packer.Add(Bytes(kMaxRecordSize, 1));
  EXPECT_EQ(packed, 15);
  EXPECT_EQ(packer.messages(), 5);
}

TEST(NodesPacker, InAnyOrderEachRecordGoesOnceAndTheFullestMessageFirst) {
  EXPECT_TRUE(rc::check([] {
    std::vector<Bytes> records(*rc::gen::inRange(0, 16));
    Bytes all;
    for (size_t i = 0; i < records.size(); ++i) {
      records[i] = Bytes(*rc::gen::inRange(100, 301), i);
      all.insert(all.end(), records[i].begin(), records[i].end());
    }
    std::vector<ByteView> views(records.begin(), records.end());
    NodesPacker packer;
    RC_ASSERT(packer.AddInAnyOrder(views) == records.size());
    Bytes sent;
    for (size_t i = 0; i < packer.messages(); ++i) {
      const Nodes message = packer.message(i);
      RC_ASSERT(Fits(message.Encode()));
      if (i > 0) RC_ASSERT(message.records.size() <= packer.message(i - 1).records.size());
      sent.insert(sent.end(), message.records.begin(), message.records.end());
    }
    std::ranges::sort(sent);
    RC_ASSERT(sent == all);
  }));
}

TEST(NodesPacker, InAnyOrderSavesAPacket) {
  std::vector<Bytes> records(4, Bytes(300, 1));
  records.resize(8, Bytes(280, 2));
  NodesPacker in_order;
  for (const Bytes& record : records) in_order.Add(record);
  std::vector<ByteView> views(records.begin(), records.end());
  NodesPacker in_any_order;
  in_any_order.AddInAnyOrder(views);
  EXPECT_EQ(in_order.messages(), 3);
  EXPECT_EQ(in_any_order.messages(), 2);
}

TEST(NodesPacker, EveryMessageFitsAPacketWithTheLongestId) {
  EXPECT_TRUE(rc::check([] {
    NodesPacker packer;
    for (int i = 0; i < 16; ++i) packer.Add(Bytes(*rc::gen::inRange(100, 301), 1));
    for (size_t i = 0; i < packer.messages(); ++i) {
      const Message message{MessageType::kNodes, {.size = 8}, {}};
      const RlpWriter fields = packer.message(i).Encode();
      RC_ASSERT(Message({message.type, message.id, fields.bytes()}).Encode().bytes().size() <=
                kMaxPlaintextSize);
    }
  }));
}

}  // namespace
}  // namespace kadgate::wire
