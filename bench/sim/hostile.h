// A bootnode with a pool, honest nodes, and parties that want more than their share of its replies.

#ifndef KADGATE_BENCH_SIM_HOSTILE_H_
#define KADGATE_BENCH_SIM_HOSTILE_H_

#include <unordered_set>

#include "bench/sim/chains.h"

namespace kadgate::sim {

// Where the honest nodes are.
enum class Hosting : uint8_t {
  kSpread,     // Each in a /24 of its own, anywhere.
  kUneven,     // A third in five /16s, and every fourth host has two nodes.
  kOnePrefix,  // All in one /16.
  kLan,
};

struct Party {
  // Its IDs' distances from the bootnode.
  enum class Ids : uint8_t {
    kRandom,
    kFar,     // 254 to 256, which most requests name.
    kEach,    // From 256 down, one at each.
    kThin,    // From the farthest bucket that the honest nodes cannot fill, down.
    kRarest,  // All at the distance where one ID is served most.
  };

  int hosts = 1;
  int prefixes = 1;  // Each host has a subnet of its own, as long as a prefix has that many.
  int ids_for_each = 1;
  Ids ids = Ids::kRandom;
  bool ipv6 = false;
  std::optional<Endpoint> also_names;  // In the other family, where nobody answers.
};

// Whom a bootnode hands out for a request.
using Server = std::function<std::vector<const dht::Contact*>(const wire::DistanceList&)>;

class Hostile : public Chains {
 public:
  explicit Hostile(uint64_t seed, size_t capacity = PoolOptions().capacity);

  // The nodes call on the bootnode, one after another.
  void AddHonest(int count, Hosting hosting = Hosting::kSpread);
  void AddParty(const Party& party);

  // Until all who are there now are established.
  void Establish() { RunFor(wire::kEstablishedAfter + std::chrono::minutes(11)); }

  // The bootnode's pool, for an asker at that address. The others are models, given the same nodes
  // in the same order: a pool that draws each ID with the same chance and keeps whoever came first,
  // as release 2's does, and a plain table under geth's limits.
  Server Pool(const std::string& asker = "9.9.9.9");
  Server PoolByIds();
  Server PlainTable();

  struct Outcome {
    double share = 0;  // The parties', of all places.
    double mean_size = 0;
    int most_for_a_prefix = 0;   // In one reply.
    int most_for_the_party = 0;  // In one reply to the most common request.
    size_t honest_served = 0;    // Different nodes.
  };

  // Over the first requests of lookups for random targets, as geth and sigp make them.
  Outcome Measure(const Server& server, int requests);

  // The parties', of all hosts.
  double share_of_hosts() const;

  const std::vector<dht::Contact>& honest() const { return honest_; }

 private:
  crypto::PrivateKey KeyFor(Party::Ids ids, int number);
  int RarestDistance() const;
  void Call(const std::vector<Host*>& hosts);

  const size_t capacity_;
  std::vector<dht::Contact> honest_;
  std::vector<dht::Contact> arrivals_;
  std::unordered_set<NodeId> hostile_;
  int parties_ = 0;
};

}  // namespace kadgate::sim

#endif  // KADGATE_BENCH_SIM_HOSTILE_H_
