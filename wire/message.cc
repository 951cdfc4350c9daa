#include "wire/message.h"

namespace kadgate::wire {
namespace {

template <typename T>
std::optional<T> IfOk(const RlpReader& reader, const T& value) {
  return reader.ok() ? std::optional(value) : std::nullopt;
}

}  // namespace

std::optional<Message> Message::Decode(ByteView plaintext) {
  if (plaintext.empty()) return std::nullopt;
  RlpReader whole(plaintext.subspan(1));
  RlpReader items(whole.List());
  const ByteView id = items.String();
  Message message{static_cast<MessageType>(plaintext[0]), {}, items.rest()};
  if (!whole.finished() || !items.ok() || id.size() > message.id.bytes.size()) return std::nullopt;
  std::ranges::copy(id, message.id.bytes.begin());
  message.id.size = static_cast<uint8_t>(id.size());
  return message;
}

RlpWriter Message::Encode() const {
  RlpWriter encoded_id;
  encoded_id.String(id.view());
  const auto type_byte = static_cast<uint8_t>(type);
  RlpWriter out;
  out.Raw({&type_byte, 1}).ListHeader(encoded_id.bytes().size() + fields.size());
  out.Raw(encoded_id.bytes()).Raw(fields);
  return out;
}

std::optional<Ping> Ping::Decode(ByteView fields) {
  RlpReader reader(fields);
  return IfOk(reader, Ping{reader.Uint()});
}

RlpWriter Ping::Encode() const {
  RlpWriter out;
  out.Uint(record_seq);
  return out;
}

std::optional<Pong> Pong::Decode(ByteView fields) {
  RlpReader reader(fields);
  const uint64_t record_seq = reader.Uint();
  const auto ip = IpAddress::FromBytes(reader.String());
  const ByteView port = reader.String();
  if (!ip || port.size() > 2) return std::nullopt;
  return IfOk(reader, Pong{record_seq, {*ip, static_cast<uint16_t>(LoadBigEndian(port))}});
}

RlpWriter Pong::Encode() const {
  RlpWriter out;
  out.Uint(record_seq).String(observed.ip.bytes()).Uint(observed.port);
  return out;
}

DistanceList::DistanceList(std::initializer_list<int> distances) {
  for (int distance : distances) Add(distance);
}

void DistanceList::Add(int distance) {
  if (distance < 0 || distance > kMaxDistance || present_[distance]) return;
  present_[distance] = true;
  order_[size_++] = static_cast<Distance>(distance);
}

std::optional<DistanceList> DistanceList::Read(RlpReader& reader) {
  RlpReader items(reader.List());
  DistanceList list;
  while (items.more()) {
    const uint64_t distance = items.Uint();
    if (distance <= kMaxDistance) list.Add(static_cast<int>(distance));
  }
  return items.ok() ? IfOk(reader, list) : std::nullopt;
}

void DistanceList::Write(RlpWriter& writer) const {
  RlpWriter items;
  for (Distance distance : *this) items.Uint(distance);
  writer.List(items.bytes());
}

std::optional<FindNode> FindNode::Decode(ByteView fields) {
  RlpReader reader(fields);
  const auto distances = DistanceList::Read(reader);
  if (!distances) return std::nullopt;
  return FindNode{*distances};
}

RlpWriter FindNode::Encode() const {
  RlpWriter out;
  distances.Write(out);
  return out;
}

std::optional<Nodes> Nodes::Decode(ByteView fields) {
  RlpReader reader(fields);
  return IfOk(reader, Nodes{reader.Uint(), reader.List()});
}

RlpWriter Nodes::Encode() const {
  RlpWriter out;
  out.Uint(total).List(records);
  return out;
}

std::optional<TalkRequest> TalkRequest::Decode(ByteView fields) {
  RlpReader reader(fields);
  return IfOk(reader, TalkRequest{reader.String(), reader.String()});
}

RlpWriter TalkRequest::Encode() const {
  RlpWriter out;
  out.String(protocol).String(payload);
  return out;
}

std::optional<TalkResponse> TalkResponse::Decode(ByteView fields) {
  RlpReader reader(fields);
  return IfOk(reader, TalkResponse{reader.String()});
}

RlpWriter TalkResponse::Encode() const {
  RlpWriter out;
  out.String(payload);
  return out;
}

}  // namespace kadgate::wire
