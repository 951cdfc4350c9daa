// The providers that one search has found, under whichever schemes.

#ifndef KADGATE_TOPICS_FINDINGS_H_
#define KADGATE_TOPICS_FINDINGS_H_

#include "dht/engine.h"
#include "topics/topic.h"

namespace kadgate::topics {

// Reports each record of a provider once, if it is genuine and the gate admits its node.
class Findings {
 public:
  Findings(dht::Engine& engine, std::function<void(const Record&)> on_provider);

  void Add(const Candidate& provider);

  // How many have been reported.
  uint64_t count() const { return count_; }

 private:
  bool IsNew(const NodeId& id, uint64_t seq);

  dht::Engine& engine_;
  const std::function<void(const Record&)> on_provider_;
  dht::Lru<NodeId, uint64_t> reported_;  // The seq of each.
  uint64_t count_ = 0;
  dht::Lifetime lifetime_;
};

// The longest pause of a search that finds nothing new, and so how late it sees a newcomer.
inline constexpr Duration kLongestSearchPause = std::chrono::seconds(10);

}  // namespace kadgate::topics

#endif  // KADGATE_TOPICS_FINDINGS_H_
