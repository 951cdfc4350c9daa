#include "topics/messages.h"

namespace kadgate::topics {
namespace {

using wire::RlpReader;
using wire::RlpWriter;

std::optional<NodeId> ReadTopic(RlpReader& reader) {
  const ByteView bytes = reader.String();
  if (bytes.size() != sizeof(NodeId)) return std::nullopt;
  return NodeId{ToArray<sizeof(NodeId)>(bytes)};
}

template <typename T>
std::optional<T> IfFinished(const RlpReader& reader, const T& value) {
  return reader.finished() ? std::optional(value) : std::nullopt;
}

template <typename T>
std::optional<T> DecodeTopicAlone(ByteView fields) {
  RlpReader reader(fields);
  const auto topic = ReadTopic(reader);
  return topic ? IfFinished(reader, T{*topic}) : std::nullopt;
}

}  // namespace

std::optional<RegTopic> RegTopic::Decode(ByteView fields) {
  RlpReader reader(fields);
  const auto topic = ReadTopic(reader);
  if (!topic) return std::nullopt;
  RegTopic message{.topic = *topic, .ticket_first = !reader.NextIsList()};
  if (message.ticket_first) message.ticket = reader.String();
  if (!reader.NextIsList()) return std::nullopt;
  message.record = reader.Item();
  if (!message.ticket_first) message.ticket = reader.String();
  if (reader.more() || message.ticket_first) {
    message.distances = wire::DistanceList::Read(reader);
    if (!message.distances) return std::nullopt;
  }
  return IfFinished(reader, message);
}

RlpWriter RegTopic::Encode() const {
  RlpWriter out;
  out.String(topic.bytes);
  ticket_first ? out.String(ticket).Raw(record) : out.Raw(record).String(ticket);
  if (distances) distances->Write(out);
  return out;
}

namespace radius {

std::optional<Ticket> Ticket::Decode(ByteView fields) {
  RlpReader reader(fields);
  return IfFinished(reader, Ticket{reader.String(), reader.Uint()});
}

RlpWriter Ticket::Encode() const { return RlpWriter().String(ticket).Uint(wait_seconds); }

std::optional<RegConfirmation> RegConfirmation::Decode(ByteView fields) {
  return DecodeTopicAlone<RegConfirmation>(fields);
}

RlpWriter RegConfirmation::Encode() const { return RlpWriter().String(topic.bytes); }

std::optional<TopicQuery> TopicQuery::Decode(ByteView fields) {
  return DecodeTopicAlone<TopicQuery>(fields);
}

RlpWriter TopicQuery::Encode() const { return RlpWriter().String(topic.bytes); }

}  // namespace radius

namespace topdisc {

std::optional<RegConfirmation> RegConfirmation::Decode(ByteView fields) {
  RlpReader reader(fields);
  return IfFinished(reader, RegConfirmation{reader.Uint(), reader.String(), reader.Uint()});
}

RlpWriter RegConfirmation::Encode() const {
  return RlpWriter().Uint(total).String(ticket).Uint(wait_ms);
}

std::optional<TopicQuery> TopicQuery::Decode(ByteView fields) {
  RlpReader reader(fields);
  const auto topic = ReadTopic(reader);
  const auto distances = wire::DistanceList::Read(reader);
  return topic && distances ? IfFinished(reader, TopicQuery{*topic, *distances}) : std::nullopt;
}

RlpWriter TopicQuery::Encode() const {
  RlpWriter out;
  distances.Write(out.String(topic.bytes));
  return out;
}

}  // namespace topdisc
}  // namespace kadgate::topics
