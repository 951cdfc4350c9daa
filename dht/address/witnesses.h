// Whom to ask where we are, and whether we can be reached.

#ifndef KADGATE_DHT_ADDRESS_WITNESSES_H_
#define KADGATE_DHT_ADDRESS_WITNESSES_H_

#include "dht/routing/table.h"

namespace kadgate::dht {

struct WitnessWish {
  bool v4;
  size_t count;

  // The higher first, and none below 0. If it is empty, all are alike.
  std::function<int(const Contact&)> merit;
};

// Table entries at their addresses of that family, at random, of the widest scope. They are of as
// many prefixes as there are, and no two share a public subnet, there or where they have answered.
std::vector<Contact> ChooseWitnesses(Table& table, const AddressPolicy& addresses,
                                     crypto::Random& random, const WitnessWish& wish);

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADDRESS_WITNESSES_H_
