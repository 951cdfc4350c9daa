// discv4's packet reader, and a node that is sent signed packets with any content.

#include "dht/discv4/service.h"
#include "tests/dht/support/puppet.h"
#include "tests/fuzz/driver.h"

namespace kadgate::fuzz {
namespace {

namespace v4 = wire::discv4;
using v4::Type;

enum Mode : uint8_t { kDatagram, kUrl, kConversation, kModes };

constexpr uint64_t kFarAhead = 4'000'000'000;

const crypto::PrivateKey& PeerKey() {
  static const auto key = crypto::PrivateKey::Parse(Bytes(32, 7)).value();
  return key;
}

void Read(ByteView datagram) {
  const auto packet = v4::Packet::Parse(datagram);
  if (!packet) return;
  packet->Sender();
  for (const wire::Enode& node : packet->Neighbours()) node.ToString();
}

// Each piece is a type and a list's items. In a reply, 32 zeros stand for the request's hash.
void Converse(const std::vector<Bytes>& pieces) {
  sim::Network network;
  sim::Host& host = network.Add({.config = {.maintain_table = false}});
  host.engine()
      .pool_keeper()
      .Configure({.groups_of = [](const Record&) { return 1; }})
      .IgnoreError();
  auto& service =
      host.Attach(std::make_shared<dht::discv4::Service>(host.engine(), *host.options.key, Rate()));
  const Endpoint peer = test::At("9.9.9.9:30303");
  std::map<int, Bytes> latest;
  network.tap = [&](const sim::Datagram& sent) {
    const auto packet = v4::Packet::Parse(sent.payload);
    Expect(packet || sent.to != peer || host.engine().stats().requests_made > 0,
           "reading our own packet");
    if (packet && sent.to == peer) latest[static_cast<int>(packet->type)] = ToBytes(packet->hash());
    return true;
  };
  service.Join({{PeerKey().public_key().Coordinates(), peer}});
  for (Bytes piece : pieces) {
    network.clock().RunFor(test::milliseconds(100));
    if (piece.empty() || piece.size() > 1100) continue;
    const auto zeros = std::ranges::search(piece, ByteArray<32>{});
    if (!zeros.empty()) std::ranges::copy(latest[piece[0] - 1], zeros.begin());
    const auto items = wire::RlpWriter().Raw(ByteView(piece).subspan(1));
    network.Deliver(
        {peer, host.endpoint(), v4::Seal(PeerKey(), static_cast<Type>(piece[0]), items)});
  }
  network.clock().RunFor(test::seconds(30));
}

}  // namespace

void Run(uint8_t mode, ByteView data) {
  if (mode % kModes == kDatagram) return Read(data);
  if (mode % kModes == kConversation) return Converse(Pieces(data));
  wire::Enode::Parse(AsText(data)).IgnoreError();
}

std::vector<Bytes> Seeds() {
  const wire::Enode node{PeerKey().public_key().Coordinates(), test::At("[2a00::1]:30303"), 1};
  const std::vector<wire::Enode> nodes = {node, {{1}, test::At("8.8.8.8:30303")}};
  const ByteArray<32> hash{};
  const std::vector<std::pair<Type, wire::RlpWriter>> packets = {
      {Type::kPong, v4::PongItems(node.udp, 1, hash, kFarAhead, 1)},
      {Type::kPing, v4::PingItems(node.udp, 1, node.udp, kFarAhead, 1)},
      {Type::kRecord, v4::RecordItems(hash, test::RecordAt(PeerKey(), node.udp))},
      {Type::kNeighbours, v4::NeighboursItems(nodes, kFarAhead)},
      {Type::kFindNode, v4::FindNodeItems(node.key, kFarAhead)},
      {Type::kRecordRequest, v4::RecordRequestItems(kFarAhead)}};
  std::vector<Bytes> seeds = {Input(kUrl, AsBytes(node.ToString()))};
  std::vector<Bytes> pieces;
  for (const auto& [type, items] : packets) {
    seeds.push_back(Input(kDatagram, v4::Seal(PeerKey(), type, items)));
    pieces.push_back(Input(static_cast<uint8_t>(type), items.bytes()));
  }
  seeds.push_back(InputOfPieces(kConversation, pieces));
  return seeds;
}

}  // namespace kadgate::fuzz
