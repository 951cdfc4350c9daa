// What recent PONGs of one address family said about where our packets come from.

#ifndef KADGATE_DHT_ADDRESS_VOTES_H_
#define KADGATE_DHT_ADDRESS_VOTES_H_

#include <vector>

#include "dht/contact.h"
#include "dht/scheduler.h"

namespace kadgate::dht {

// A public subnet has one vote, so that it takes many networks to mislead us.
class AddressVotes {
 public:
  static constexpr ptrdiff_t kQuorum = 3;

  struct Tally {
    ptrdiff_t for_ip = 0;
    ptrdiff_t for_endpoint = 0;
    ptrdiff_t all = 0;  // In the scope of that address.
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
    Subnet subnet;
    Endpoint observed;
    Time cast;
  };

  std::vector<Vote> votes_;  // The oldest first.
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADDRESS_VOTES_H_
