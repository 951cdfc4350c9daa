// Our own record, and the votes from which we learn the address to put in it.

#ifndef KADGATE_DHT_ROUTING_LOCAL_RECORD_H_
#define KADGATE_DHT_ROUTING_LOCAL_RECORD_H_

#include "dht/address_policy.h"
#include "dht/scheduler.h"

namespace kadgate::dht {

// What recent PONGs of one address family said about where our packets come from.
class AddressVotes {
 public:
  // Returns the endpoint that should replace `current`, if one has a clear margin.
  std::optional<Endpoint> Add(const Contact& voter, const Endpoint& observed,
                              const std::optional<Endpoint>& current, Time now);

  // Whether too few votes are in to decide anything.
  bool scarce(Time now) const;

 private:
  struct Vote {
    NodeId voter;
    Subnet subnet;
    Endpoint observed;
    Time cast;
  };

  std::vector<Vote> votes_;  // The oldest first.
};

class LocalRecord {
 public:
  // The record at start-up: the previous one itself if nothing in it would change.
  static absl::StatusOr<Record> First(const crypto::PrivateKey& key, const Config& config,
                                      uint64_t unix_ms);

  LocalRecord(const crypto::PrivateKey& key, const Config& config, const Scheduler& clock,
              Record first)
      : key_(key), config_(config), clock_(clock), record_(std::move(first)) {}

  // The reference stays valid, and follows changes.
  const Record& record() const { return record_; }

  // Sets an entry to an RLP value, or removes it. The identity and addresses cannot be set so.
  absl::Status Set(const std::string& name, const std::optional<Bytes>& value);

  void OnVote(const Contact& voter, const Endpoint& observed);

  // Whether more votes would help for the family of `ip`.
  bool WantsVotes(const IpAddress& ip) const;

  std::function<void()> on_change;

 private:
  bool LearnsAddress(const IpAddress& ip) const;
  absl::Status Publish(const wire::RecordEntries& entries);

  const crypto::PrivateKey& key_;
  const Config& config_;
  const Scheduler& clock_;
  Record record_;
  std::array<AddressVotes, 2> votes_;  // IPv6, IPv4.
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ROUTING_LOCAL_RECORD_H_
