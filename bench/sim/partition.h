// A simulated network that is cut into two halves, and mended.

#ifndef KADGATE_BENCH_SIM_PARTITION_H_
#define KADGATE_BENCH_SIM_PARTITION_H_

#include <unordered_set>

#include "bench/sim/network.h"

namespace kadgate::sim {

// Every other host is in the first half. It takes the network's tap, and must outlive its use.
class Partition {
 public:
  explicit Partition(Network& network);

  // Has every host join through the first, which is stopped afterwards unless `keep_bootnode`.
  void Join(bool keep_bootnode);

  // Of a cut that is longer than `simulated`, the middle is skipped, as if every host had slept.
  void CutFor(Duration length, Duration simulated = Duration::max());

  // The table entries, over all hosts, that name a host of the other half.
  size_t EntriesAcross() const;

  // Whether each live host lists one at least of the other half, and all those that it listed when
  // the cut began, unless their bucket has filled up since.
  bool AllListTheOtherHalf() const;

  // How many of `count` lookups find exactly the closest nodes. They all run at once, from random
  // hosts and for random targets.
  size_t ExactLookups(size_t count);

 private:
  bool AreApart(const Endpoint& a, const Endpoint& b) const {
    return first_half_.contains(a) != first_half_.contains(b);
  }

  Network& network_;
  std::unordered_set<Endpoint, wire::KeyedHash> first_half_;
  std::set<std::pair<NodeId, NodeId>> listed_before_;  // By whom, and who.
};

}  // namespace kadgate::sim

#endif  // KADGATE_BENCH_SIM_PARTITION_H_
