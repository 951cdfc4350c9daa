// Records, packets, every message's fields, the admission exchange and DNS tree entries.

#include "dht/admission/exchange.h"
#include "tests/fuzz/driver.h"
#include "topics/messages.h"
#include "wire/dns_tree.h"
#include "wire/record.h"

namespace kadgate::fuzz {
namespace {

enum Mode : uint8_t { kRecord, kPacket, kFields, kAdmission, kTree, kModes };

const crypto::PrivateKey& Key() {
  static const auto key = crypto::PrivateKey::Parse(Bytes(32, 7)).value();
  return key;
}

// What decodes must encode to something that decodes to the same.
template <typename... Fields>
void RoundTrip(ByteView data) {
  const auto check = [](const auto& decoded) {
    if (!decoded) return;
    const wire::RlpWriter once = decoded->Encode();
    if (!once.ok()) return;
    const auto again = decoded->Decode(once.bytes());
    Expect(again && Equal(again->Encode().bytes(), once.bytes()), "a round trip");
  };
  (check(Fields::Decode(data)), ...);
}

// Masking is its own inverse: it turns a readable header into a packet, and back.
Bytes Mask(ByteView data) {
  Bytes masked = ToBytes(data);
  if (masked.size() <= 16) return masked;
  static crypto::AesCtr ctr;
  ctr.Start({}, ToArray<16>(data));
  ctr.Apply(data.subspan(16), &masked[16]);
  return masked;
}

void ReadRecord(ByteView data) {
  wire::FindPort(data, "udp");
  const auto parsed = wire::UnverifiedRecord::Parse(data);
  const auto record = parsed ? parsed->Verify() : std::nullopt;
  if (!record) return;
  Expect(Record::Parse(record->ToString()).value() == *record, "a record's text form");
  Expect(record->Entries().contains("id"), "a record's entries");
}

void ReadPacket(ByteView data) {
  static wire::PacketCodec codec({}, wire::kDefaultProtocolId);
  const Bytes datagram = Mask(data);
  wire::Packet packet;
  if (codec.Decode(datagram, packet) != wire::PacketError::kNone) return;
  Expect(packet.header.size() + packet.sealed.size() == datagram.size(), "a packet's parts");
  codec.Open(packet, {});
}

}  // namespace

void Run(uint8_t mode, ByteView data) {
  namespace radius = topics::radius;
  namespace topdisc = topics::topdisc;
  switch (mode % kModes) {
    case kRecord:
      return ReadRecord(data);
    case kPacket:
      return ReadPacket(data);
    case kFields:
      return RoundTrip<wire::Message, wire::Ping, wire::Pong, wire::FindNode, wire::Nodes,
                       wire::TalkRequest, wire::TalkResponse, topics::RegTopic, radius::Ticket,
                       radius::RegConfirmation, radius::TopicQuery, topdisc::RegConfirmation,
                       topdisc::TopicQuery>(data);
    case kAdmission:
      dht::AdmissionRequest::Decode(data);
      dht::AdmissionReply::Decode(data);
      return;
    default:
      wire::ParseTreeEntry(AsText(data)).IgnoreError();
      wire::TreeRoot::Parse(AsText(data), Key().public_key()).IgnoreError();
      wire::MatchesTreeHash(AsText(data), "");
  }
}

std::vector<Bytes> Seeds() {
  wire::RecordEntries entries = {{"eth", {0xc1, 0xc0}}};
  for (const char* at : {"127.0.0.1:1", "[::1]:9000"})
    wire::SetEndpoint(entries, *Endpoint::Parse(at));
  const Record record = wire::SignRecord(Key(), 1, entries).value();
  const wire::RlpWriter find = wire::FindNode{{256, 1}}.Encode();
  wire::PacketCodec codec(record.id(), wire::kDefaultProtocolId);
  std::vector<Bytes> seeds = {
      Input(kRecord, record.encoded()),
      Input(kPacket, Mask(codec.EncodeMessage({}, {}, {}, {}, find.bytes()))),
      Input(kPacket, Mask(codec.EncodeHandshake({}, {}, {}, {.record = record.encoded()}, {}, {}))),
      Input(kPacket, codec.MakeChallenge({}, {}, {}, 1)),
      Input(kFields,
            wire::Message{wire::MessageType::kFindNode, {}, find.bytes()}.Encode().bytes()),
      Input(kFields, wire::Pong{1, *record.udp6()}.Encode().bytes()),
      Input(kFields, wire::Nodes{1, record.encoded()}.Encode().bytes()),
      Input(kFields, topics::RegTopic{{}, record.encoded(), {}, {{256}}}.Encode().bytes()),
      Input(kAdmission, dht::AdmissionRequest{.plugin = "erlang", .verifier = "a@b"}.Encode()),
      Input(kAdmission, dht::AdmissionReply{.principal = "a@b", .proof = {1}}.Encode())};
  const auto link = wire::TreeLink::Make(Key().public_key(), "nodes.example").value();
  const Record bare =
      wire::SignRecord(crypto::PrivateKey::Parse(Bytes(32, 8)).value(), 1, {}).value();
  const wire::SignedTree tree = wire::SignTree(Key(), 1, {record, bare}, {link});
  seeds.push_back(Input(kTree, AsBytes(tree.root)));
  for (const auto& [hash, text] : tree.entries) seeds.push_back(Input(kTree, AsBytes(text)));
  return seeds;
}

}  // namespace kadgate::fuzz
