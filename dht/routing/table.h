// The k-buckets. A plain container: a keeper decides what goes in and when it is checked.

#ifndef KADGATE_DHT_ROUTING_TABLE_H_
#define KADGATE_DHT_ROUTING_TABLE_H_

#include "dht/address_policy.h"
#include "dht/gate.h"
#include "dht/scheduler.h"

namespace kadgate::dht {

// Whether `a` is closer to `target` than `b` is.
bool Closer(const NodeId& target, const NodeId& a, const NodeId& b);

// For a Contact or a Neighbour. Every entry has answered a request of ours at the endpoint that
// others would be told of, so any may be relayed. A replacement need not have, and is never
// relayed.
template <typename Peer>
class Buckets {
 public:
  // Public addresses in one SubnetOf. Filling a table takes many networks, not many keys.
  static constexpr int kMaxPerSubnetInBucket = 2;
  static constexpr int kMaxPerSubnetInTable = 10;

  static constexpr size_t kMaxReplacements = 8;  // In each bucket.

  struct Entry {
    NodeId id;
    Peer contact;
    Scope scope;           // To whom it may be relayed. kUnusable is nobody.
    uint8_t checks = 0;    // Passed in a row, up to a limit.
    uint8_t failures = 0;  // Failed in a row.
    bool checking = false;
    Time next_check;
  };

  explicit Buckets(const NodeId& local) : local_(local) {}

  // Removes and returns the most recently seen.
  std::optional<Peer> TakeReplacement(int distance);

  // From the entries and the replacements. Returns whether it was an entry.
  bool Remove(const NodeId& id);

  // Pointers and spans last until the next change.
  Entry* Find(const NodeId& id);
  std::span<const Entry> bucket(int distance) const;
  std::span<const Peer> replacements(int distance) const;

  bool HasSubnetLimits(const IpAddress& ip) const;
  bool WithinSubnetLimits(const NodeId& id, const IpAddress& ip) const;
  void LiftSubnetLimits(std::vector<Subnet> networks) { unlimited_ = std::move(networks); }

  // Up to `count` entries, the closest first.
  std::vector<Peer> Closest(const NodeId& target, size_t count) const;

  template <typename Visit>
  void ForEach(Visit visit) {
    for (Bucket& each : buckets_) {
      for (Entry& entry : each.entries) visit(entry);
    }
  }

  const NodeId& local_id() const { return local_; }
  size_t size() const { return size_; }

 protected:
  // Adds the peer, or updates its entry unless the entry's record is newer. Returns the entry, or
  // null if the bucket is full (the peer becomes a replacement) or a subnet limit forbids it. An
  // entry that an update would move over a subnet limit is removed.
  Entry* Put(const Peer& contact);

  void PutReplacement(const Peer& contact);

 private:
  struct Bucket {
    std::vector<Entry> entries;
    std::vector<Peer> replacements;  // The most recently seen last.
  };

  Bucket& BucketAt(int distance);

  NodeId local_;
  std::vector<Subnet> unlimited_;
  std::vector<Bucket> buckets_;  // From distance 256 down, as far as has been needed.
  size_t size_ = 0;
};

// discv5's, which only the gate can put a peer into.
class Table : public Buckets<Contact> {
 public:
  using Buckets::Buckets;

  Entry* Insert(const Admitted& peer) { return Put(peer.contact()); }
  void AddReplacement(const Admitted& peer) { PutReplacement(peer.contact()); }
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ROUTING_TABLE_H_
