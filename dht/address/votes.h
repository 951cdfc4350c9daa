// What recent PONGs of one address family said about where our packets come from.

#ifndef KADGATE_DHT_ADDRESS_VOTES_H_
#define KADGATE_DHT_ADDRESS_VOTES_H_

#include <vector>

#include "dht/contact.h"
#include "dht/scheduler.h"
#include "wire/diversity.h"

namespace kadgate::dht {

// A public subnet has one vote, and all those of a prefix weigh no more than a quorum, so that it
// takes many networks to mislead us.
class AddressVotes {
 public:
  static constexpr ptrdiff_t kQuorum = 3;

  struct Support {
    ptrdiff_t votes = 0;
    double weight = 0;
  };

  struct Tally {
    Support for_ip;
    Support for_endpoint;
    Support all;             // In the scope of that address.
    ptrdiff_t prefixes = 0;  // Of the public voters for that IP.
  };

  void Add(const Contact& voter, const Endpoint& observed, Time now);
  void Clear() { votes_.clear(); }

  // Of the votes cast from `since` on.
  Tally Count(const Endpoint& observed, Time since = {}) const;

  // The endpoint whose IP has most of those votes, and then whose port has, in the widest scope.
  std::optional<Endpoint> Leader(Time since = {}) const;

 private:
  struct Vote {
    NodeId voter;
    wire::AddressKey from;
    Endpoint observed;
    Time cast;
  };

  ptrdiff_t CountInPrefix(const Vote& vote, Time since) const;

  std::vector<Vote> votes_;  // The oldest first.
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADDRESS_VOTES_H_
