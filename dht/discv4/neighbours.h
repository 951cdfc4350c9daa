// Whom a discv4 FindNode is answered with.

#ifndef KADGATE_DHT_DISCV4_NEIGHBOURS_H_
#define KADGATE_DHT_DISCV4_NEIGHBOURS_H_

#include "dht/discv4/keeper.h"

namespace kadgate::dht::discv4 {

// A few places go to the closest entries, whatever they claim, so that any lookup gets on. The rest
// go by wire::Selection, in each of its rounds to the closest, and preferred entries come first.
std::vector<wire::Enode> ChooseNeighbours(const Parts& parts, Table& table, const IpAddress& asker,
                                          const NodeId& target);

}  // namespace kadgate::dht::discv4

#endif  // KADGATE_DHT_DISCV4_NEIGHBOURS_H_
