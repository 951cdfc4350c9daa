// The messages inside packets. Every message is a type byte and a list that starts with a request
// ID; Message is that envelope, and the structs after it are the fields of each type. Decoders
// return views into their input, and ignore fields that a later version may append.

#ifndef KADGATE_WIRE_MESSAGE_H_
#define KADGATE_WIRE_MESSAGE_H_

#include "kadgate/address.h"
#include "wire/packet.h"
#include "wire/rlp.h"

namespace kadgate::wire {

// Extensions use the values after these.
enum class MessageType : uint8_t {
  kPing = 1,
  kPong = 2,
  kFindNode = 3,
  kNodes = 4,
  kTalkRequest = 5,
  kTalkResponse = 6,
};

// Up to eight opaque bytes, which a reply echoes exactly.
struct RequestId {
  ByteView view() const { return ByteView(bytes).first(size); }
  bool operator==(const RequestId&) const = default;

  ByteArray<8> bytes{};
  uint8_t size = 0;
};

struct Message {
  static std::optional<Message> Decode(ByteView plaintext);
  RlpWriter Encode() const;

  MessageType type;
  RequestId id;
  ByteView fields;  // The RLP items after the ID.
};

// The most that fits in a packet beside the type, the list header and the longest ID.
inline constexpr size_t kMaxFieldsSize = kMaxPlaintextSize - 1 - 3 - 9;

struct Ping {
  static std::optional<Ping> Decode(ByteView fields);
  RlpWriter Encode() const;

  uint64_t record_seq;
};

struct Pong {
  static std::optional<Pong> Decode(ByteView fields);
  RlpWriter Encode() const;

  uint64_t record_seq;
  Endpoint observed;  // Where the PING came from.
};

// A LogDistance. In FINDNODE, 0 stands for the responder itself.
using Distance = uint16_t;
inline constexpr Distance kMaxDistance = 256;

// Distances in the order given, each once.
class DistanceList {
 public:
  DistanceList() = default;
  DistanceList(std::initializer_list<int> distances);

  // Reads an RLP list of distances. Those out of range are left out.
  static std::optional<DistanceList> Read(RlpReader& reader);
  void Write(RlpWriter& writer) const;

  // Does nothing if `distance` is there already, or is out of range.
  void Add(int distance);
  bool Contains(int distance) const { return present_[distance]; }

  const Distance* begin() const { return order_.data(); }
  const Distance* end() const { return order_.data() + size_; }
  size_t size() const { return size_; }
  bool empty() const { return size_ == 0; }

 private:
  std::array<Distance, kMaxDistance + 1> order_{};
  std::array<bool, kMaxDistance + 1> present_{};
  uint16_t size_ = 0;
};

struct FindNode {
  static std::optional<FindNode> Decode(ByteView fields);
  RlpWriter Encode() const;

  DistanceList distances;
};

struct Nodes {
  static std::optional<Nodes> Decode(ByteView fields);
  RlpWriter Encode() const;

  uint64_t total;    // How many messages the reply has.
  ByteView records;  // One RLP item after another, unexamined: one bad record spoils no other.
};

// geth and ChainSafe read no more than five messages of one reply.
inline constexpr size_t kMaxNodesMessages = 5;

// Shares encoded records out over as few NODES messages as their real sizes allow.
class NodesPacker {
 public:
  // Returns false, and leaves the record out, when no message has room.
  bool Add(ByteView record);

  // Up to 16 whose order means nothing, such as one bucket's. Each message gets those that fill it
  // best. That can save a packet, and most packets come out at one size, which the kernel can take
  // as one buffer. Reorders `records`, and returns how many had room.
  size_t AddInAnyOrder(std::span<ByteView> records);

  // At least 1: an empty reply is still a message.
  size_t messages() const { return used_; }
  Nodes message(size_t index) const { return {used_, parts_[index].bytes()}; }

 private:
  std::array<RlpWriter, kMaxNodesMessages> parts_;
  size_t used_ = 1;
};

struct TalkRequest {
  static std::optional<TalkRequest> Decode(ByteView fields);
  RlpWriter Encode() const;

  ByteView protocol;
  ByteView payload;
};

struct TalkResponse {
  static std::optional<TalkResponse> Decode(ByteView fields);
  RlpWriter Encode() const;

  ByteView payload;
};

// Whether encoded fields fit in a packet.
inline bool Fits(const RlpWriter& fields) {
  return fields.ok() && fields.bytes().size() <= kMaxFieldsSize;
}

}  // namespace kadgate::wire

#endif  // KADGATE_WIRE_MESSAGE_H_
