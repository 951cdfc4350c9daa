// Our own record.

#ifndef KADGATE_DHT_ROUTING_LOCAL_RECORD_H_
#define KADGATE_DHT_ROUTING_LOCAL_RECORD_H_

#include "dht/config.h"
#include "dht/scheduler.h"

namespace kadgate::dht {

class LocalRecord {
 public:
  // Begins with the previous record itself, if nothing in it would change. Where there is no room
  // for both `endpoints`, the second is left out unless the operator named it.
  static absl::StatusOr<LocalRecord> Create(const crypto::PrivateKey& key, const Config& config,
                                            const Scheduler& clock,
                                            std::vector<Endpoint> endpoints);

  // The reference stays valid, and follows changes.
  const Record& record() const { return *record_; }

  // Sets entries to RLP values, or removes them. The identity and addresses cannot be set so.
  absl::Status SetAll(const std::map<std::string, std::optional<Bytes>>& values);
  absl::Status Set(const std::string& name, const std::optional<Bytes>& value) {
    return SetAll({{name, value}});
  }

  // See Node::RecordWithout.
  absl::StatusOr<Record> Without(const std::vector<std::string>& names) const;

  absl::Status SetEndpoints(std::vector<Endpoint> endpoints);

  std::function<void()> on_change;

 private:
  struct Content {
    wire::RecordEntries entries;
    wire::RecordEntries optional_entries;
    std::vector<Endpoint> endpoints;
  };

  LocalRecord(const crypto::PrivateKey& key, const Scheduler& clock) : key_(key), clock_(clock) {}

  absl::StatusOr<Record> Sign(const Content& content) const;
  absl::Status Publish(Content content);

  crypto::PrivateKey key_;
  const Scheduler& clock_;
  bool may_drop_endpoint_ = true;
  Content content_;
  std::optional<Record> record_;  // Empty only within Create.
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ROUTING_LOCAL_RECORD_H_
