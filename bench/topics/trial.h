// One attempt to find a topic's providers, and what it cost.

#ifndef KADGATE_BENCH_TOPICS_TRIAL_H_
#define KADGATE_BENCH_TOPICS_TRIAL_H_

#include "bench/topics/world.h"

namespace kadgate::bench {

// Succeeds with 30 live providers, or where there are fewer, with all that were live at the start
// and still are.
class Trial {
 public:
  enum class Method : uint8_t {
    kSearch,

    // Random lookups. It takes every provider that a NODES reply names, without contacting it.
    kRandomWalk,
  };

  struct Result {
    bool success = false;
    double requests = 0;  // Of every kind, FINDNODE too.
    double seconds = 0;
    std::optional<double> first_seconds;
  };

  Trial(World& world, size_t topic, Method method, Duration limit);

  // Empty while it runs.
  const std::optional<Result>& result() const { return result_; }

 private:
  void Walk();
  void OnFound(const NodeId& id);
  void Judge();
  double Elapsed() const;

  World& world_;
  const size_t topic_;
  World::Peer& peer_;
  const dht::Time began_;
  const dht::Time deadline_;
  const uint64_t requests_before_;
  std::set<NodeId> expected_;  // Empty where any 30 will do.
  std::set<NodeId> found_;
  std::optional<double> first_seconds_;
  std::optional<Result> result_;
  std::shared_ptr<void> work_;
  dht::Timer timer_;
};

}  // namespace kadgate::bench

#endif  // KADGATE_BENCH_TOPICS_TRIAL_H_
