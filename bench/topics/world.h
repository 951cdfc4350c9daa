// A simulated network with churn, in which every node is a registrar and some are providers.

#ifndef KADGATE_BENCH_TOPICS_WORLD_H_
#define KADGATE_BENCH_TOPICS_WORLD_H_

#include "bench/sim/network.h"
#include "topics/service.h"

namespace kadgate::bench {

struct Setup {
  TopicScheme scheme;
  size_t nodes;
  Duration node_lifetime;  // On average. Zero means no churn.
  double loss;
  uint64_t seed;
};

// The upkeep of node tables would be most of the work, so it is modelled: once in each
// revalidation interval, dead entries go and buckets are topped up. All topic traffic is real.
class World {
 public:
  struct Peer {
    sim::Host* host;
    topics::Service* service;
    std::optional<size_t> topic;                // The index of the one that it provides.
    std::shared_ptr<topics::Task> advertising;  // Null until it has begun.
    bool searching = false;                     // It does not leave meanwhile.
  };

  struct Offer {
    topics::Topic topic;
    std::set<NodeId> providers;  // The live ones.
  };

  explicit World(const Setup& setup);

  // Its providers begin within `spread`. One that leaves is replaced by a newcomer.
  size_t AddTopic(size_t providers, Duration spread);

  void StopAdvertising();

  // One that neither provides nor searches.
  Peer& IdlePeer();

  sim::Network& network() { return network_; }
  const Offer& offer(size_t index) const { return offers_[index]; }
  const std::map<NodeId, Peer>& peers() const { return peers_; }

 private:
  Peer& AddPeer();
  void Provide(Peer& peer, size_t topic, Duration delay);
  void ReplaceOne();
  void KeepTables();
  void TopUp(dht::Engine& engine);

  const Setup setup_;
  sim::Network network_;
  std::map<NodeId, Peer> peers_;
  std::vector<Offer> offers_;
  std::vector<dht::Contact> census_;  // The nodes at the last upkeep, in the order of their IDs.
  bool advertising_ = true;
  dht::Timer churn_;
  dht::Timer upkeep_;
};

}  // namespace kadgate::bench

#endif  // KADGATE_BENCH_TOPICS_WORLD_H_
