// Finds node after node by looking up random targets.

#ifndef KADGATE_DHT_LOOKUP_RANDOM_WALK_H_
#define KADGATE_DHT_LOOKUP_RANDOM_WALK_H_

#include "base/backoff.h"
#include "dht/lookup/lookup.h"

namespace kadgate::dht {

// Reports each node that answers once for each record of it. Runs until destroyed, which `on_peer`
// may not do.
class RandomWalk {
 public:
  RandomWalk(LookupContext& context, std::function<void(const Contact&)> on_peer);

 private:
  NodeId NextTarget();
  void Step();

  LookupContext& context_;
  const std::function<void(const Contact&)> on_peer_;
  Lru<NodeId, uint64_t> reported_;  // The seq of each.
  std::unique_ptr<Lookup> lookup_;
  uint8_t steps_ = 0;
  uint8_t mask_ = 0;  // Drawn anew whenever `steps_` has gone round.
  bool found_new_ = false;
  base::Backoff pauses_;
  Timer timer_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_LOOKUP_RANDOM_WALK_H_
