// For test networks whose nodes are all in one process.

#ifndef KADGATE_DHT_SETTLE_H_
#define KADGATE_DHT_SETTLE_H_

#include "dht/engine.h"

namespace kadgate::dht {

// Gives every engine the table that it would settle on, without the traffic: for each bucket, up to
// 16 of the others drawn at random. A gate keeps out whom it has not admitted. An entry is not
// checked until a request to it fails or TableKeeper::CheckAllSoon is called, so the dead stay
// listed.
void SettleTables(std::vector<std::pair<Engine*, Contact>> nodes, crypto::Random& random);

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_SETTLE_H_
