#include "wire/message.h"

#include <bitset>

#include "base/check.h"

namespace kadgate::wire {
namespace {

template <typename T>
std::optional<T> IfOk(const RlpReader& reader, const T& value) {
  return reader.ok() ? std::optional(value) : std::nullopt;
}

constexpr size_t kRoom = kMaxFieldsSize - 1 - 3;  // For records: less `total` and the list header.

// Moves the records whose sizes add up closest to `room` to the front, and returns their number.
size_t MoveBestFitFirst(std::span<ByteView> records, size_t room) {
  constexpr size_t kMost = 16;
  base::Check(records.size() <= kMost, "packing a bucket");
  size_t all = 0;
  for (const ByteView record : records) all += record.size();
  if (all <= room) return records.size();

  // sums[n] has a bit for each size that some of the last n records make.
  std::array<std::bitset<kRoom + 1>, kMost + 1> sums;
  sums[0].set(0);
  size_t used = 0;
  for (; used < records.size() && !sums[used][room]; ++used) {
    sums[used + 1] = sums[used] | sums[used] << records[records.size() - 1 - used].size();
  }
  while (!sums[used][room]) --room;
  size_t chosen = 0;
  for (; room > 0; --used) {
    if (sums[used - 1][room]) continue;
    ByteView& record = records[records.size() - used];
    room -= record.size();
    std::swap(records[chosen++], record);
  }
  return chosen;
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

size_t NodesPacker::AddInAnyOrder(std::span<ByteView> records) {
  size_t added = 0;
  while (added < records.size()) {
    const std::span<ByteView> rest = records.subspan(added);
    const size_t fitting = MoveBestFitFirst(rest, kRoom - parts_[used_ - 1].bytes().size());
    for (const ByteView record : rest.first(fitting)) parts_[used_ - 1].Raw(record);
    added += fitting;
    if (fitting == rest.size() || used_ == parts_.size()) break;
    ++used_;
  }
  return added;
}

bool NodesPacker::Add(ByteView record) {
  // Only the last message is tried, so that records stay in order: a lookup reads from the order
  // which buckets a reply has cut short.
  if (parts_[used_ - 1].bytes().size() + record.size() > kRoom) {
    if (used_ == parts_.size()) return false;
    ++used_;
  }
  parts_[used_ - 1].Raw(record);
  return true;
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
