// What all of one node's lookups share: the parts that they may touch, and what earlier ones
// learnt.

#ifndef KADGATE_DHT_LOOKUP_CONTEXT_H_
#define KADGATE_DHT_LOOKUP_CONTEXT_H_

#include "dht/lookup/distances.h"
#include "dht/lookup/recent_peers.h"
#include "dht/routing/seeds.h"
#include "dht/routing/table_keeper.h"

namespace kadgate::dht {

// They outlive the context, which outlives its lookups.
struct LookupParts {
  const Environment& env;
  const Config& config;
  const Record& local;
  const AddressPolicy& addresses;
  const RateLimiter& bans;
  Stats& stats;
  Sessions& sessions;
  Client& client;
  Gate& gate;
  Table& table;
  TableKeeper& keeper;
  const Seeds& seeds;
};

class LookupContext : public LookupParts {
 public:
  explicit LookupContext(const LookupParts& parts) : LookupParts(parts) {}

  // Where a lookup starts: the closest entries, or failing those, seeds and silent peers.
  std::vector<Contact> StartingPoints(const NodeId& target) const;

  // How far from any ID its 16th closest node is expected to be, or 0 if we cannot tell.
  XorDistance KthDistance() const;
  void NoteKthDistance(XorDistance measured);

  RecentPeers& recent_peers() { return recent_peers_; }

 private:
  RecentPeers recent_peers_;
  XorDistance measured_kth_distance_ = 0;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_LOOKUP_CONTEXT_H_
