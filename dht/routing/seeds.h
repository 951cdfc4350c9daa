// The nodes from which to find the network.

#ifndef KADGATE_DHT_ROUTING_SEEDS_H_
#define KADGATE_DHT_ROUTING_SEEDS_H_

#include "dht/config.h"
#include "dht/contact.h"

namespace kadgate::dht {

// Of a node that is here already, the newer record is kept.
class Seeds {
 public:
  // A bootnode or a stored peer, which stays.
  void Add(const Contact& seed) { Put(kGiven, seed); }

  // Likewise, whatever was known of that node. Returns whether that is a change.
  bool Replace(const Contact& seed);

  // From a DNS list. Only the latest are kept.
  void AddListed(const Contact& seed) { Put(kListed, seed); }

  const std::vector<Contact>& all() const { return seeds_; }

 private:
  enum Kind { kGiven, kListed };

  void Put(Kind kind, const Contact& seed);

  std::vector<Contact> seeds_;  // By kind, and within it the oldest first.
  std::array<size_t, 2> counts_{};
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ROUTING_SEEDS_H_
