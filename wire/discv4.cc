#include "wire/discv4.h"

#include "base/fields.h"
#include "crypto/keccak.h"
#include "wire/packet.h"

namespace kadgate::wire::discv4 {
namespace {

constexpr size_t kSignatureAt = sizeof(crypto::Hash);
constexpr size_t kTypeAt = kSignatureAt + sizeof(crypto::RecoverableSignature);

// Some clients write every number in full, so leading zeros are let through.
std::optional<uint64_t> ReadNumber(RlpReader& items, size_t most_bytes = 8) {
  const ByteView bytes = items.String();
  if (!items.ok() || bytes.size() > most_bytes) return std::nullopt;
  return LoadBigEndian(bytes);
}

struct Address {
  std::optional<IpAddress> ip;  // A node that does not know its own leaves it empty.
  uint16_t udp;
  uint16_t tcp;
};

Address ReadAddress(RlpReader& items) {
  const auto ip = IpAddress::FromBytes(items.String());
  const uint16_t udp = ReadNumber(items, 2).value_or(0);
  return {ip, udp, static_cast<uint16_t>(ReadNumber(items, 2).value_or(0))};
}

Address ReadAddressList(RlpReader& items) {
  RlpReader fields(items.List());
  return ReadAddress(fields);
}

RlpWriter AddressItems(const Endpoint& udp, uint16_t tcp) {
  return RlpWriter().String(udp.ip.bytes()).Uint(udp.port).Uint(tcp);
}

// Up to the expiration. Returns whether the sizes are right.
bool ReadLeadingItems(RlpReader& items, Packet& packet) {
  switch (packet.type) {
    case Type::kPing:
      items.Item();
      packet.tcp = ReadAddressList(items).tcp;
      items.List();
      return true;
    case Type::kPong: {
      const Address to = ReadAddressList(items);
      packet.observed = {to.ip.value_or(IpAddress()), to.udp};
      packet.request_hash = items.String();
      return packet.request_hash.size() == sizeof(crypto::Hash);
    }
    case Type::kFindNode:
      packet.payload = items.String();
      return packet.payload.size() == sizeof(KeyCoordinates);
    case Type::kNeighbours:
      packet.payload = items.List();
      return true;
    case Type::kRecordRequest:
      return true;
    case Type::kRecord:
      packet.request_hash = items.String();
      packet.payload = items.Item();
      return packet.request_hash.size() == sizeof(crypto::Hash);
  }
  return false;
}

}  // namespace

std::optional<Packet> Packet::Parse(ByteView datagram) {
  if (datagram.size() <= kTypeAt || datagram.size() > kMaxPacketSize) return std::nullopt;
  Packet packet{datagram, static_cast<Type>(datagram[kTypeAt])};
  RlpReader whole(datagram.subspan(kTypeAt + 1));
  RlpReader items(whole.List());
  if (!ReadLeadingItems(items, packet) || !items.ok()) return std::nullopt;
  if (packet.type == Type::kRecord) return packet;
  const auto expiration = ReadNumber(items);
  if (!expiration) return std::nullopt;
  packet.expiration = *expiration;
  if (packet.type == Type::kPing || packet.type == Type::kPong)
    packet.record_seq = ReadNumber(items);
  return packet;
}

std::optional<KeyCoordinates> Packet::Sender() const {
  if (!Equal(hash(), crypto::Keccak256({datagram.subspan(kSignatureAt)}))) return std::nullopt;
  const auto key = crypto::PublicKey::Recover(crypto::Keccak256({datagram.subspan(kTypeAt)}),
                                              ToArray<65>(datagram.subspan(kSignatureAt)));
  return key ? std::optional(key->Coordinates()) : std::nullopt;
}

// geth reads the time as a signed number.
bool Packet::IsExpired(uint64_t unix_seconds) const {
  return type != Type::kRecord && (expiration < unix_seconds || expiration > INT64_MAX);
}

std::vector<Enode> Packet::Neighbours() const {
  std::vector<Enode> nodes;
  for (RlpReader list(payload); list.more();) {
    RlpReader items(list.List());
    const Address address = ReadAddress(items);
    const ByteView key = items.String();
    if (address.ip && key.size() == sizeof(KeyCoordinates)) {
      nodes.push_back({ToArray<64>(key), {*address.ip, address.udp}, address.tcp});
    }
  }
  return nodes;
}

RlpWriter PingItems(const Endpoint& from, uint16_t tcp, const Endpoint& to, uint64_t expiration,
                    uint64_t record_seq) {
  RlpWriter items;
  items.Uint(4).List(AddressItems(from, tcp).bytes()).List(AddressItems(to, 0).bytes());
  return items.Uint(expiration).Uint(record_seq);
}

RlpWriter PongItems(const Endpoint& to, uint16_t tcp, ByteView ping_hash, uint64_t expiration,
                    uint64_t record_seq) {
  RlpWriter items;
  return items.List(AddressItems(to, tcp).bytes())
      .String(ping_hash)
      .Uint(expiration)
      .Uint(record_seq);
}

RlpWriter FindNodeItems(const KeyCoordinates& target, uint64_t expiration) {
  return RlpWriter().String(target).Uint(expiration);
}

RlpWriter NeighboursItems(std::span<const Enode> nodes, uint64_t expiration) {
  RlpWriter list;
  for (const Enode& node : nodes)
    list.List(AddressItems(node.udp, node.tcp).String(node.key).bytes());
  return RlpWriter().List(list.bytes()).Uint(expiration);
}

RlpWriter RecordRequestItems(uint64_t expiration) { return RlpWriter().Uint(expiration); }

RlpWriter RecordItems(ByteView request_hash, const Record& record) {
  return RlpWriter().String(request_hash).Raw(record.encoded());
}

Bytes Seal(const crypto::PrivateKey& key, Type type, const RlpWriter& items) {
  RlpWriter body;
  body.Raw(ByteArray<1>{static_cast<uint8_t>(type)}).List(items.bytes());
  const auto signature = key.SignRecoverable(crypto::Keccak256({body.bytes()}));
  const auto hash = crypto::Keccak256({signature, body.bytes()});
  return FieldWriter().Raw(hash).Raw(signature).Raw(body.bytes()).Finish();
}

}  // namespace kadgate::wire::discv4
