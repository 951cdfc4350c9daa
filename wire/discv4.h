// The six packets of Node Discovery v4, with EIP-868. As EIP-8 asks, the reader ignores the
// version, further list items, and bytes after the list.

#ifndef KADGATE_WIRE_DISCV4_H_
#define KADGATE_WIRE_DISCV4_H_

#include "wire/enode.h"
#include "wire/rlp.h"

namespace kadgate::wire::discv4 {

enum class Type : uint8_t { kPing = 1, kPong, kFindNode, kNeighbours, kRecordRequest, kRecord };

// Twelve IPv6 nodes fill a packet.
inline constexpr size_t kMaxNeighboursInPacket = 12;

// What a packet says, before anything is known of its sender. The views are into the datagram.
struct Packet {
  // Looks at the layout alone, and takes no hash.
  static std::optional<Packet> Parse(ByteView datagram);

  // Nothing if the hash or the signature is wrong. This is the costly step.
  std::optional<KeyCoordinates> Sender() const;

  ByteView hash() const { return datagram.first(sizeof(crypto::Hash)); }
  bool IsExpired(uint64_t unix_seconds) const;

  // The well-formed ones. Their keys have not been examined.
  std::vector<Enode> Neighbours() const;

  ByteView datagram;
  Type type;
  uint64_t expiration = 0;             // All but kRecord.
  std::optional<uint64_t> record_seq;  // kPing and kPong, from a sender that has a record.
  uint16_t tcp = 0;                    // kPing: the sender's.
  Endpoint observed;                   // kPong: where our ping came from.
  ByteView request_hash;               // kPong and kRecord.
  ByteView payload;                    // The target's key, the neighbours, or the record.
};

// The items of each type's list.
RlpWriter PingItems(const Endpoint& from, uint16_t tcp, const Endpoint& to, uint64_t expiration,
                    uint64_t record_seq);
RlpWriter PongItems(const Endpoint& to, uint16_t tcp, ByteView ping_hash, uint64_t expiration,
                    uint64_t record_seq);
RlpWriter FindNodeItems(const KeyCoordinates& target, uint64_t expiration);
RlpWriter NeighboursItems(std::span<const Enode> nodes, uint64_t expiration);
RlpWriter RecordRequestItems(uint64_t expiration);
RlpWriter RecordItems(ByteView request_hash, const Record& record);

// The datagram.
Bytes Seal(const crypto::PrivateKey& key, Type type, const RlpWriter& items);

}  // namespace kadgate::wire::discv4

#endif  // KADGATE_WIRE_DISCV4_H_
