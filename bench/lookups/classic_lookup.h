// The lookup of geth, sigp and ChainSafe, as the yardstick: three nodes at a time, each asked for
// the distances [d, d+1, d-1], until the 16 closest have answered.

#ifndef KADGATE_BENCH_LOOKUPS_CLASSIC_LOOKUP_H_
#define KADGATE_BENCH_LOOKUPS_CLASSIC_LOOKUP_H_

#include "bench/sim/network.h"

namespace kadgate::bench {

dht::LookupResult ClassicLookup(sim::Network& network, sim::Host& from, const NodeId& target);

}  // namespace kadgate::bench

#endif  // KADGATE_BENCH_LOOKUPS_CLASSIC_LOOKUP_H_
