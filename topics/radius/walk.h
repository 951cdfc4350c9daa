// The random walk within a topic's radius, on which advertisers and searchers meet registrars.

#ifndef KADGATE_TOPICS_RADIUS_WALK_H_
#define KADGATE_TOPICS_RADIUS_WALK_H_

#include "dht/engine.h"
#include "topics/radius/estimator.h"
#include "topics/topic.h"

namespace kadgate::topics::radius {

class Walk {
 public:
  // The registrars heard of that lie within the radius, the closest to the step's target first.
  using Done = std::function<void(const std::vector<Candidate>&)>;

  Walk(dht::Engine& engine, const Topic& topic) : engine_(engine), topic_(topic) {}

  // Looks up one point within the radius, widened by `beyond` segments. `on_answered`, if set, is
  // told of each registrar that answers on the way.
  void Step(int beyond, std::function<void(const Contact&)> on_answered, Done done);

  // Notes how crowded a registrar is; see Estimator.
  void Sample(const NodeId& registrar, double load) {
    estimator_.Add(LogDistance(topic_, registrar), load);
  }

  bool busy() const { return lookup_ != nullptr; }
  bool saturated() const { return estimator_.Saturated(); }
  int radius() const { return estimator_.radius(); }

 private:
  NodeId NextTarget(int beyond);
  std::vector<Candidate> Finish(const NodeId& target, int beyond);

  dht::Engine& engine_;
  const Topic topic_;
  Estimator estimator_;
  uint64_t steps_ = 0;
  std::vector<Candidate> heard_;
  std::unique_ptr<dht::Lookup> lookup_;
};

}  // namespace kadgate::topics::radius

#endif  // KADGATE_TOPICS_RADIUS_WALK_H_
