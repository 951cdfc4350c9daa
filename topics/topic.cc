#include "topics/topic.h"

#include "crypto/hash.h"

namespace kadgate::topics {
namespace {

constexpr std::string_view kTicketRadiusKey = "tr";
constexpr std::string_view kTopDiscKey = "topic-discovery";
constexpr std::string_view kDialectKey = "td";
constexpr uint8_t kVersion = 1;  // Which is its own RLP.

bool Has(ByteView record, std::string_view key) {
  return Equal(wire::FindEntry(record, key), {&kVersion, 1});
}

}  // namespace

Topic TopicOf(std::string_view name) { return {crypto::Sha256({AsBytes(name)})}; }

bool Includes(TopicScheme choice, Scheme scheme) {
  return choice == TopicScheme::kBoth ||
         choice ==
             (scheme == Scheme::kTopDisc ? TopicScheme::kTopDisc : TopicScheme::kTicketRadius);
}

absl::Status Announce(TopicScheme choice, dht::Config& config) {
  if (config.client_only) return absl::OkStatus();
  for (const std::string_view key : {kTicketRadiusKey, kTopDiscKey, kDialectKey}) {
    const Scheme scheme = key == kTicketRadiusKey ? Scheme::kTicketRadius : Scheme::kTopDisc;
    if (Includes(choice, scheme) && !config.entries.emplace(key, Bytes{kVersion}).second) {
      return absl::InvalidArgumentError("the record key \"" + std::string(key) +
                                        "\" is set by topic discovery; to use it for something "
                                        "else, choose the topic scheme \"none\"");
    }
  }
  return absl::OkStatus();
}

bool Speaks(ByteView record, Scheme scheme) {
  if (scheme == Scheme::kTicketRadius) return Has(record, kTicketRadiusKey);
  return Has(record, kDialectKey) || Has(record, kTopDiscKey);
}

bool WantsTicketFirst(ByteView record) { return !Has(record, kTopDiscKey); }

std::optional<Contact> Candidate::Verify() const {
  auto verified = record.Verify();
  if (!verified) return std::nullopt;
  return Contact{*std::move(verified), endpoint};
}

}  // namespace kadgate::topics
