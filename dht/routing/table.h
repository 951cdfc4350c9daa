// The k-buckets. A plain container: TableKeeper decides what goes in and when it is checked.

#ifndef KADGATE_DHT_ROUTING_TABLE_H_
#define KADGATE_DHT_ROUTING_TABLE_H_

#include "dht/address/policy.h"
#include "dht/admission/gate.h"
#include "dht/scheduler.h"

namespace kadgate::dht {

// Whether `a` is closer to `target` than `b` is.
bool Closer(const NodeId& target, const NodeId& a, const NodeId& b);

// Every entry has answered a request of ours at an endpoint in its record, so any may be relayed.
// A replacement need not have, and is never relayed.
class Table {
 public:
  // Public addresses in one SubnetOf. Filling a table takes many networks, not many keys.
  static constexpr int kMaxPerSubnetInBucket = 2;
  static constexpr int kMaxPerSubnetInTable = 10;

  static constexpr size_t kMaxReplacements = 8;  // In each bucket.

  struct Entry {
    NodeId id;
    Contact contact;
    Scope scope;           // To whom it may be relayed. kUnusable is nobody.
    uint8_t checks = 0;    // Passed in a row, up to a limit.
    uint8_t failures = 0;  // Failed in a row.
    bool checking = false;
    Time next_check;
  };

  explicit Table(const NodeId& local) : local_(local) {}

  // Adds the peer, or updates its entry unless the entry's record is newer. Returns the entry, or
  // null if the bucket is full (the peer becomes a replacement) or a subnet limit forbids it. An
  // entry that an update would move over a subnet limit is removed.
  Entry* Insert(const Admitted& peer);

  void AddReplacement(const Admitted& peer);

  // Removes and returns the most recently seen.
  std::optional<Contact> TakeReplacement(int distance);

  // From the entries and the replacements. Returns whether it was an entry.
  bool Remove(const NodeId& id);

  // Pointers and spans last until the next change.
  Entry* Find(const NodeId& id);
  std::span<const Entry> bucket(int distance) const;
  std::span<const Contact> replacements(int distance) const;

  bool HasSubnetLimits(const IpAddress& ip) const;
  bool WithinSubnetLimits(const NodeId& id, const IpAddress& ip) const;
  void LiftSubnetLimits(std::vector<Subnet> networks) { unlimited_ = std::move(networks); }

  // Up to `count` entries, the closest first.
  std::vector<Contact> Closest(const NodeId& target, size_t count) const;

  template <typename Visit>
  void ForEach(Visit visit) {
    for (Bucket& each : buckets_) {
      for (Entry& entry : each.entries) visit(entry);
    }
  }

  const NodeId& local_id() const { return local_; }
  size_t size() const { return size_; }

 private:
  struct Bucket {
    std::vector<Entry> entries;
    std::vector<Contact> replacements;  // The most recently seen last.
  };

  Bucket& BucketAt(int distance);

  NodeId local_;
  std::vector<Subnet> unlimited_;
  std::vector<Bucket> buckets_;  // From distance 256 down, as far as has been needed.
  size_t size_ = 0;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ROUTING_TABLE_H_
