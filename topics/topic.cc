#include "topics/topic.h"

#include "crypto/hash.h"
#include "wire/topic_keys.h"

namespace kadgate::topics {

Topic TopicOf(std::string_view name) { return {crypto::Sha256({AsBytes(name)})}; }

bool Includes(TopicScheme choice, Scheme scheme) {
  return choice == TopicScheme::kBoth ||
         choice ==
             (scheme == Scheme::kTopDisc ? TopicScheme::kTopDisc : TopicScheme::kTicketRadius);
}

absl::Status Announce(TopicScheme choice, dht::Config& config) {
  if (config.client_only) return absl::OkStatus();
  for (const std::string_view key :
       {wire::kTicketRadiusKey, wire::kTopDiscKey, wire::kTopDiscDialectKey}) {
    const Scheme scheme = key == wire::kTicketRadiusKey ? Scheme::kTicketRadius : Scheme::kTopDisc;
    if (Includes(choice, scheme) &&
        !config.entries.emplace(key, Bytes{wire::kTopicKeyValue}).second) {
      return absl::InvalidArgumentError("the record key \"" + std::string(key) +
                                        "\" is set by topic discovery; to use it for something "
                                        "else, choose the topic scheme \"none\"");
    }
  }
  if (Includes(choice, Scheme::kTopDisc)) {
    config.optional_entries.emplace(wire::kTopDiscShortKey, Bytes{wire::kTopicKeyValue});
  }
  return absl::OkStatus();
}

bool Speaks(ByteView record, Scheme scheme) {
  return wire::AnnouncesTopics(
      record, scheme == Scheme::kTopDisc ? TopicScheme::kTopDisc : TopicScheme::kTicketRadius);
}

bool WantsTicketFirst(ByteView record) { return !wire::AnnouncesStandardTopDisc(record); }

std::optional<Contact> Candidate::Verify() const {
  auto verified = record.Verify();
  if (!verified) return std::nullopt;
  return Contact{*std::move(verified), endpoint};
}

}  // namespace kadgate::topics
