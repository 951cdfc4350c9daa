// What the two schemes of topic discovery agree on. docs/topics.md describes both.

#ifndef KADGATE_TOPICS_TOPIC_H_
#define KADGATE_TOPICS_TOPIC_H_

#include "base/backoff.h"
#include "dht/config.h"
#include "dht/contact.h"
#include "dht/scheduler.h"

namespace kadgate::topics {

using dht::Contact;
using dht::Time;

// A point in the space of node IDs.
using Topic = NodeId;

Topic TopicOf(std::string_view name);

inline constexpr Duration kAdLifetime = std::chrono::minutes(15);

enum class Scheme : uint8_t { kTicketRadius, kTopDisc };
inline constexpr std::array kSchemes = {Scheme::kTicketRadius, Scheme::kTopDisc};

bool Includes(TopicScheme choice, Scheme scheme);

// Adds the keys of `choice` to the record that `config` describes, unless that is a client's.
absl::Status Announce(TopicScheme choice, dht::Config& config);

// Whether an encoded record announces `scheme`. No other node is sent its messages.
bool Speaks(ByteView record, Scheme scheme);

// Whether a TopDisc registrar announces only the dialect in which the ticket precedes the record.
bool WantsTicketFirst(ByteView record);

// A node that we were told of. Its signature is checked when it is used, as most never are.
struct Candidate {
  static Candidate Of(const Contact& contact) {
    return {wire::UnverifiedRecord(contact.record), contact.endpoint};
  }

  const NodeId& id() const { return record.id(); }
  std::optional<Contact> Verify() const;

  wire::UnverifiedRecord record;
  Endpoint endpoint;
};

// For the pause between rounds of work that find nothing new.
inline base::Backoff::Rule IdlePauses(Duration longest) {
  return {.first = std::chrono::milliseconds(500), .longest = longest};
}

}  // namespace kadgate::topics

#endif  // KADGATE_TOPICS_TOPIC_H_
