// The k-buckets. A plain container: a keeper decides what goes in and when it is checked.

#ifndef KADGATE_DHT_ROUTING_TABLE_H_
#define KADGATE_DHT_ROUTING_TABLE_H_

#include "crypto/random.h"
#include "dht/address_policy.h"
#include "dht/gate.h"
#include "dht/scheduler.h"
#include "wire/diversity.h"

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
  static constexpr int kMaxPerSubnetInBucket = wire::kPlacesForANetwork;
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

  // Likewise, to make a crowded prefix less so: the latest entry of one that has over two places in
  // a full bucket, and stays ahead of the newcomer's. Established entries keep half of the bucket.
  const Entry* FindCrowded(const NodeId& newcomer, const IpAddress& ip, Time now) const;

  bool HasSubnetLimits(const IpAddress& ip) const;
  bool WithinSubnetLimits(const Peer& peer) const;

  // These leave out an address that has no limits.
  wire::AddressKey KeyOf(const IpAddress& ip) const;
  wire::Candidate CandidateOf(const Peer& peer) const;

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
  // Adds the peer, or updates its entry unless that is the better known. Returns the entry, or null
  // if the bucket is full (the peer becomes a replacement) or a subnet limit forbids it. An entry
  // whose newer record would move it over a subnet limit is removed. With `is_own`, the peer itself
  // has given the record, which is then the newer whatever its number.
  Entry* Put(const Peer& contact, bool is_own = false);

  void PutReplacement(const Peer& contact);

 private:
  struct Bucket {
    std::vector<Entry> entries;
    std::vector<Peer> replacements;  // The most recently seen last.
  };

  Bucket& BucketAt(int distance);

  // Whether the other entries that pass `test` leave the node a place.
  template <typename Test>
  bool FewEnough(const NodeId& id, int in_bucket, int in_table, const Test& test) const;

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

  Entry* Insert(const Admitted& peer, bool is_own = false) { return Put(peer.contact(), is_own); }
  void AddReplacement(const Admitted& peer) { PutReplacement(peer.contact()); }
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ROUTING_TABLE_H_
