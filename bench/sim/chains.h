// A simulated network that many chains share, with a bootnode that serves one of them.

#ifndef KADGATE_BENCH_SIM_CHAINS_H_
#define KADGATE_BENCH_SIM_CHAINS_H_

#include "bench/sim/network.h"

namespace kadgate::sim {

// A node names its chain in one byte of its record. The bootnode keeps chains 1 and 2, each as the
// group of that bit, and 3 in no group; an asker of the first two is given its own first.
class Chains {
 public:
  explicit Chains(uint64_t seed = 1, Conditions conditions = {}, bool fill = true);

  static uint8_t Of(const Record& record);
  static PoolOptions Options(bool fill);

  Host& Add(uint8_t chain, HostOptions options = {});

  // A node that keeps no table, so that only its caller makes it talk.
  Host& AddQuiet(uint8_t chain, HostOptions options = {});

  // What the bootnode answers.
  std::vector<Record> Ask(Host& asker, const wire::DistanceList& distances);

  // A new node of chain 1 asks as geth does for a random target, and leaves.
  std::vector<Record> AskAsNewcomer(std::set<int>* distances_asked = nullptr);

  dht::Pool& pool() { return bootnode.engine().pool(); }
  void RunFor(Duration duration) { network.clock().RunFor(duration); }

  Network network;
  Host& bootnode;
};

}  // namespace kadgate::sim

#endif  // KADGATE_BENCH_SIM_CHAINS_H_
