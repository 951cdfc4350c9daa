// Nodes that answered our lookups lately, as further places to start the next.

#ifndef KADGATE_DHT_LOOKUP_RECENT_PEERS_H_
#define KADGATE_DHT_LOOKUP_RECENT_PEERS_H_

#include "dht/lookup/distances.h"

namespace kadgate::dht {

// The table keeps only 16 nodes for the far half of the ID space, though a busy node has open
// sessions with hundreds there. One of those is often next to the target, and saves a hop and its
// handshake. They are never relayed, and a lookup puts each through the gate before it asks.
class RecentPeers {
 public:
  static constexpr size_t kCapacity = 1024;

  // Most peers will still be up, and still have the session.
  static constexpr Duration kLifetime = std::chrono::minutes(5);

  void Add(const Contact& peer, Time now);
  void Remove(const NodeId& id);

  // Up to `count`, in no order.
  std::vector<Contact> Closest(const NodeId& target, size_t count, Time now) const;

 private:
  struct Entry {
    XorDistance
        place;  // Its XOR distance from the ID of zeros, so that a scan stays in this vector.
    Time answered;
    Contact contact;
  };

  std::vector<Entry> entries_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_LOOKUP_RECENT_PEERS_H_
