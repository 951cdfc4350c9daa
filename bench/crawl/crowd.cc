#include "bench/crawl/crowd.h"

namespace kadgate::bench {
namespace {

constexpr uint16_t kPort = 9000;

// Those of a beacon node, which make a record of about 200 bytes.
wire::RecordEntries EntriesAt(const Endpoint& endpoint) {
  wire::RecordEntries entries = {{"attnets", wire::StringValue(ByteArray<8>{})},
                                 {"eth2", wire::StringValue(ByteArray<16>{})},
                                 {"quic", wire::UintValue(kPort + 1)},
                                 {"syncnets", wire::StringValue(ByteArray<1>{})},
                                 {"tcp", wire::UintValue(kPort)}};
  wire::SetEndpoint(entries, endpoint);
  return entries;
}

// A public address in a /24 of its own.
Endpoint NextEndpoint(uint32_t& used) {
  while (true) {
    ByteArray<4> bytes;
    StoreBigEndian((++used * 0x9e3779U) << 8 | 1, bytes);
    const IpAddress ip = IpAddress::FromBytes(bytes).value();
    if (dht::ScopeOf(ip) == dht::Scope::kPublic) return {ip, kPort};
  }
}

// Spread over all of 127.0.0.0/8, and never its broadcast address.
IpAddress NextOnLoopback(uint32_t& used) {
  ByteArray<4> bytes;
  StoreBigEndian(127U << 24 | (++used * 0x9e3779ULL) % 0xffffff, bytes);
  return IpAddress::FromBytes(bytes).value();
}

uint64_t Head(const NodeId& id) { return LoadBigEndian(ByteView(id.bytes).first(8)); }

}  // namespace

Crowd::Crowd(const dht::Scheduler& clock, size_t live, size_t dead, sim::Conditions conditions,
             uint64_t seed, std::optional<uint16_t> loopback_port)
    : clock_(clock), conditions_(conditions), random_(seed) {
  nodes_.reserve(live + dead);
  uint32_t addresses = 0;
  for (size_t i = 0; i < live + dead; ++i) {
    const auto key = crypto::PrivateKey::Generate(random_);
    const Endpoint endpoint = loopback_port ? Endpoint{NextOnLoopback(addresses), *loopback_port}
                                            : NextEndpoint(addresses);
    const Record record = wire::SignRecord(key, 1, EntriesAt(endpoint)).value();
    nodes_.push_back({record.id(), key, record, i < live});
  }
  std::ranges::sort(nodes_, {}, &Node::id);
  for (Node& node : nodes_) {
    if (node.live) by_endpoint_[node.record.udp4().value()] = &node;
  }
}

const Record& Crowd::live_record() const {
  return std::ranges::find_if(nodes_, &Node::live)->record;
}

void Crowd::Send(const Endpoint& to, ByteView datagram) {
  Carry(outward_, clock_.now(), to, datagram);
}

void Crowd::Carry(std::deque<Transit>& way, dht::Time sent, const Endpoint& node,
                  ByteView datagram) {
  if (random_.Fraction() < conditions_.loss) return;
  if (spare_.empty()) {
    spare_.emplace_back().reserve(wire::kMaxPacketSize);
    buffer_bytes_ += wire::kMaxPacketSize;
  }
  way.push_back({sent + conditions_.delay, node, std::move(spare_.back())});
  spare_.pop_back();
  way.back().datagram.assign(datagram.begin(), datagram.end());
}

void Crowd::Serve() {
  for (; !outward_.empty() && outward_.front().due <= clock_.now(); outward_.pop_front()) {
    Transit& packet = outward_.front();
    const auto found = by_endpoint_.find(packet.node);
    if (found != by_endpoint_.end()) Answer(*found->second, packet);
    spare_.push_back(std::move(packet.datagram));
  }
}

void Crowd::Gather() {
  gathered_.clear();
  senders_and_sizes_.clear();
  for (; !homeward_.empty() && homeward_.front().due <= clock_.now(); homeward_.pop_front()) {
    Transit& packet = homeward_.front();
    gathered_.insert(gathered_.end(), packet.datagram.begin(), packet.datagram.end());
    senders_and_sizes_.emplace_back(packet.node, packet.datagram.size());
    spare_.push_back(std::move(packet.datagram));
  }
}

void Crowd::Deliver(const Receiver& visitor) {
  ByteView rest = gathered_;
  for (const auto& [sender, size] : senders_and_sizes_) {
    visitor(sender, rest.first(size));
    rest = rest.subspan(size);
  }
}

// The visitor's proof of identity is taken on trust, which saves the benchmark's time alone.
void Crowd::Answer(Node& node, const Transit& arrival) {
  wire::PacketCodec codec(node.id, wire::kDefaultProtocolId);
  wire::Packet packet;
  if (codec.Decode(arrival.datagram, packet) != wire::PacketError::kNone) return;
  if (packet.kind == wire::PacketKind::kHandshake && node.challenge) {
    const auto secret = node.key.Ecdh(crypto::PublicKey::Parse(packet.ephemeral_key).value());
    node.session = wire::DeriveKeys(secret, packet.source, node.id, *node.challenge);
  }
  const auto plaintext = node.session ? codec.Open(packet, node.session->initiator) : std::nullopt;
  if (!plaintext) {
    node.challenge = codec.MakeChallenge(random_.Array<16>(), packet.nonce, random_.Array<16>(), 0);
    return Carry(homeward_, arrival.due, arrival.node,
                 codec.EncodeWhoAreYou(packet.source, *node.challenge));
  }
  const wire::Message request = wire::Message::Decode(*plaintext).value();
  const auto reply = [&](wire::MessageType type, const wire::RlpWriter& fields) {
    const wire::Message message{type, request.id, fields.bytes()};
    Carry(homeward_, arrival.due, arrival.node,
          codec.EncodeMessage(packet.source, random_.Array<16>(), random_.Array<12>(),
                              node.session->recipient, message.Encode().bytes()));
  };
  if (request.type == wire::MessageType::kPing) {
    return reply(wire::MessageType::kPong, wire::Pong{node.record.seq(), arrival.node}.Encode());
  }
  const auto packer = Collect(node, wire::FindNode::Decode(request.fields).value().distances);
  for (size_t i = 0; i < packer.messages(); ++i) {
    reply(wire::MessageType::kNodes, packer.message(i).Encode());
  }
}

std::span<const Crowd::Node> Crowd::RangeOf(const NodeId& id, int distance) const {
  const int bit = distance - (wire::kMaxDistance - 63);
  if (bit < 0) return {};
  const uint64_t width = uint64_t{1} << bit;
  const auto prefix = [&](const Node& node) { return Head(node.id) >> bit; };
  const auto range = std::ranges::equal_range(nodes_, (Head(id) ^ width) >> bit, {}, prefix);
  return {range.begin(), range.end()};
}

wire::NodesPacker Crowd::Collect(const Node& node, const wire::DistanceList& distances) const {
  // Nothing lies nearer than the next ID on either side.
  int nearest = wire::kMaxDistance;
  if (&node != &nodes_.front()) nearest = std::min(nearest, LogDistance(node.id, (&node - 1)->id));
  if (&node != &nodes_.back()) nearest = std::min(nearest, LogDistance(node.id, (&node + 1)->id));

  wire::NodesPacker packer;
  size_t count = 0;
  for (const int distance : distances) {
    if (distance == 0) count += packer.Add(node.record.encoded());
    if (distance < nearest || count == dht::kBucketSize) continue;
    // One from each sixteenth of the range, and the same each time that the node is asked.
    const std::span<const Node> range = RangeOf(node.id, distance);
    const size_t size = std::min(range.size(), dht::kBucketSize);
    std::minstd_rand choice(Head(node.id) % 0x7fff0000 + distance);
    for (size_t i = 0; i < size && count < dht::kBucketSize; ++i) {
      const size_t begin = range.size() * i / size;
      const size_t end = range.size() * (i + 1) / size;
      count += packer.Add(range[begin + choice() % (end - begin)].record.encoded());
    }
  }
  return packer;
}

}  // namespace kadgate::bench
