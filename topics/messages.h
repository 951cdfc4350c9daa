// The fields of the topic messages. The two schemes share four type bytes, and differ in the number
// of fields, so these decoders allow no extra ones. They return views into their input.

#ifndef KADGATE_TOPICS_MESSAGES_H_
#define KADGATE_TOPICS_MESSAGES_H_

#include "wire/message.h"

namespace kadgate::topics {

// Type 0x07 of both schemes.
struct RegTopic {
  static constexpr wire::MessageType kType{0x07};
  static std::optional<RegTopic> Decode(ByteView fields);
  wire::RlpWriter Encode() const;

  NodeId topic;
  ByteView record;  // Unexamined.
  ByteView ticket;
  std::optional<wire::DistanceList> distances;  // Present in TopDisc.
  bool ticket_first = false;                    // In TopDisc's dialect.
};

// The messages of ticket and radius.
namespace radius {

struct Ticket {
  static constexpr wire::MessageType kType{0x08};
  static std::optional<Ticket> Decode(ByteView fields);
  wire::RlpWriter Encode() const;

  ByteView ticket;
  uint64_t wait_seconds;
};

struct RegConfirmation {
  static constexpr wire::MessageType kType{0x09};
  static std::optional<RegConfirmation> Decode(ByteView fields);
  wire::RlpWriter Encode() const;

  NodeId topic;
};

// Answered by NODES.
struct TopicQuery {
  static constexpr wire::MessageType kType{0x0a};
  static std::optional<TopicQuery> Decode(ByteView fields);
  wire::RlpWriter Encode() const;

  NodeId topic;
};

}  // namespace radius

// The messages of TopDisc. A `total` also counts the NODES messages with auxiliary records.
namespace topdisc {

struct RegConfirmation {
  static constexpr wire::MessageType kType{0x08};
  static std::optional<RegConfirmation> Decode(ByteView fields);
  wire::RlpWriter Encode() const;

  uint64_t total;
  ByteView ticket;
  uint64_t wait_ms;  // Without a ticket, the ad's lifetime, or 0 for a refusal.
};

struct TopicQuery {
  static constexpr wire::MessageType kType{0x09};
  static std::optional<TopicQuery> Decode(ByteView fields);
  wire::RlpWriter Encode() const;

  NodeId topic;
  wire::DistanceList distances;
};

// TOPICNODES has the fields of wire::Nodes.
inline constexpr wire::MessageType kTopicNodes{0x0a};

}  // namespace topdisc
}  // namespace kadgate::topics

#endif  // KADGATE_TOPICS_MESSAGES_H_
