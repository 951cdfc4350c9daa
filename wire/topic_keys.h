// The keys by which a record announces the schemes of topic discovery.

#ifndef KADGATE_WIRE_TOPIC_KEYS_H_
#define KADGATE_WIRE_TOPIC_KEYS_H_

#include "kadgate/options.h"
#include "wire/record.h"

namespace kadgate::wire {

inline constexpr std::string_view kTicketRadiusKey = "tr";
inline constexpr std::string_view kTopDiscKey = "topic-discovery";
inline constexpr std::string_view kTopDiscShortKey = "ng";  // The specification uses both.
inline constexpr std::string_view kTopDiscDialectKey = "td";
inline constexpr uint8_t kTopicKeyValue = 1;  // A version, which is its own RLP.

inline bool HasTopicKey(ByteView record, std::string_view key) {
  return Equal(FindEntry(record, key), {&kTopicKeyValue, 1});
}

// As the specification has it, rather than in datahop's dialect alone.
inline bool AnnouncesStandardTopDisc(ByteView record) {
  return HasTopicKey(record, kTopDiscKey) || HasTopicKey(record, kTopDiscShortKey);
}

// Whether an encoded record announces any scheme of `choice`.
inline bool AnnouncesTopics(ByteView record, TopicScheme choice) {
  const auto wanted = [&](TopicScheme one) {
    return choice == one || choice == TopicScheme::kBoth;
  };
  return (wanted(TopicScheme::kTicketRadius) && HasTopicKey(record, kTicketRadiusKey)) ||
         (wanted(TopicScheme::kTopDisc) &&
          (HasTopicKey(record, kTopDiscDialectKey) || AnnouncesStandardTopDisc(record)));
}

}  // namespace kadgate::wire

#endif  // KADGATE_WIRE_TOPIC_KEYS_H_
