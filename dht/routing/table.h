// The k-buckets. A plain container: a keeper decides what goes in and when it is checked.

#ifndef KADGATE_DHT_ROUTING_TABLE_H_
#define KADGATE_DHT_ROUTING_TABLE_H_

#include "crypto/random.h"
#include "dht/address_policy.h"
#include "dht/gate.h"
#include "dht/scheduler.h"

namespace kadgate::dht {

// Whether `a` is closer to `target` than `b` is.
bool Closer(const NodeId& target, const NodeId& a, const NodeId& b);

// For a Contact or a Neighbour. Every entry has answered a request of ours at the endpoint that
// others would be told of, so any that still answers may be relayed. A replacement need not have,
// and is never relayed.
template <typename Peer>
class Buckets {
 public:
  // Public addresses in one SubnetOf. Filling a table takes many networks, not many keys.
  static constexpr int kMaxPerSubnetInBucket = 2;
  static constexpr int kMaxPerSubnetInTable = 10;

  static constexpr size_t kMaxReplacements = 8;  // In each bucket.

  struct Entry {
    bool MayRelayTo(Scope asker) const { return responsive && MayRelay(scope, asker); }

    NodeId id;
    Peer contact;
    Scope scope;             // To whom it may be relayed. kUnusable is nobody.
    uint8_t checks = 0;      // Passed, up to a limit.
    bool responsive = true;  // It answered its last check. See SetResponsive.
    Time since;              // When it entered.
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

  // The entry that should make way for a newcomer, if any: one that is not responsive, in a full
  // bucket that has too few others to carry a lookup.
  const Entry* FindExpendable(const NodeId& newcomer) const;

  bool HasSubnetLimits(const IpAddress& ip) const;
  bool WithinSubnetLimits(const NodeId& id, const IpAddress& ip) const;
  void LiftSubnetLimits(std::vector<Subnet> networks) { unlimited_ = std::move(networks); }

  // An entry that is not responsive keeps its place, but is neither relayed nor asked.
  void SetResponsive(Entry& entry, bool responsive);

  // Up to `count` responsive entries, the closest first.
  std::vector<Peer> Closest(const NodeId& target, size_t count) const;

  // A responsive one, if there is any.
  const Entry* RandomEntry(crypto::Random& random) const;

  template <typename Visit>
  void ForEach(Visit visit) {
    for (Bucket& each : buckets_) {
      for (Entry& entry : each.entries) visit(entry);
    }
  }

  const NodeId& local_id() const { return local_; }
  size_t size() const { return size_; }
  size_t responsive() const { return size_ - unresponsive_; }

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
  bool IsSound(int distance) const;

  NodeId local_;
  std::vector<Subnet> unlimited_;
  std::vector<Bucket> buckets_;  // From distance 256 down, as far as has been needed.
  size_t size_ = 0;
  size_t unresponsive_ = 0;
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
