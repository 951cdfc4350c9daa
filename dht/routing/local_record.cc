#include "dht/routing/local_record.h"

namespace kadgate::dht {
namespace {

wire::RecordEntries EntriesOf(const Record& record) {
  wire::RecordEntries entries;
  for (const auto& [name, value] : record.Entries()) entries.emplace(name, ToBytes(value));
  entries.erase("id");
  entries.erase("secp256k1");
  return entries;
}

}  // namespace

absl::StatusOr<LocalRecord> LocalRecord::Create(const crypto::PrivateKey& key, const Config& config,
                                                const Scheduler& clock,
                                                std::vector<Endpoint> endpoints) {
  for (const auto& [name, value] : config.entries) {
    if (absl::Status status = wire::CheckFreeKey(name); !status.ok()) return status;
  }
  LocalRecord local(key, clock);
  local.may_drop_endpoint_ = std::ranges::count(config.addresses, true, &LocalAddress::fixed) < 2;
  const std::optional<Record>& previous = config.previous_record;
  if (previous && previous->id() == wire::NodeIdOf(key.public_key())) local.record_ = previous;
  const absl::Status status =
      local.Publish({config.entries, config.optional_entries, std::move(endpoints)});
  if (!status.ok()) return status;
  return local;
}

absl::StatusOr<Record> LocalRecord::Sign(const Content& content) const {
  wire::RecordEntries entries = content.entries;
  entries.insert(content.optional_entries.begin(), content.optional_entries.end());
  for (const Endpoint& endpoint : content.endpoints) wire::SetEndpoint(entries, endpoint);
  // The clock keeps the number rising even when the previous record is lost.
  const uint64_t seq = std::max(clock_.unix_ms(), record_ ? record_->seq() + 1 : 1);
  const bool same = record_ && EntriesOf(*record_) == entries;
  return same ? *record_ : wire::SignRecord(key_, seq, entries);
}

absl::Status LocalRecord::Publish(Content content) {
  auto next = Sign(content);
  if (!next.ok()) next = Sign({content.entries, {}, content.endpoints});
  if (!next.ok() && may_drop_endpoint_ && content.endpoints.size() == 2) {
    next = Sign({content.entries, {}, {content.endpoints.front()}});
  }
  if (!next.ok()) return next.status();
  if (const char* cause = wire::WhyOthersRefuse(next->encoded())) {
    return absl::InvalidArgumentError(std::string("other clients would refuse the record: ") +
                                      cause);
  }
  content_ = std::move(content);
  if (std::exchange(record_, *next) != *next && on_change) on_change();
  return absl::OkStatus();
}

absl::Status LocalRecord::SetAll(const std::map<std::string, std::optional<Bytes>>& values) {
  Content content = content_;
  for (const auto& [name, value] : values) {
    if (absl::Status status = wire::CheckFreeKey(name); !status.ok()) return status;
    content.entries.erase(name);
    content.optional_entries.erase(name);
    if (value) content.entries[name] = *value;
  }
  return Publish(std::move(content));
}

absl::StatusOr<Record> LocalRecord::Without(const std::vector<std::string>& names) const {
  wire::RecordEntries entries = EntriesOf(*record_);
  for (const std::string& name : names) {
    if (absl::Status status = wire::CheckFreeKey(name); !status.ok()) return status;
    entries.erase(name);
  }
  return wire::SignRecord(key_, record_->seq(), std::move(entries));
}

absl::Status LocalRecord::SetEndpoints(std::vector<Endpoint> endpoints) {
  if (endpoints == content_.endpoints) return absl::OkStatus();
  return Publish({content_.entries, content_.optional_entries, std::move(endpoints)});
}

}  // namespace kadgate::dht
