// Reads the topic's queues within its radius, for as long as it exists.

#ifndef KADGATE_TOPICS_RADIUS_SEARCHER_H_
#define KADGATE_TOPICS_RADIUS_SEARCHER_H_

#include <set>

#include "topics/client.h"
#include "topics/findings.h"
#include "topics/radius/walk.h"

namespace kadgate::topics::radius {

class Searcher {
 public:
  Searcher(Client& client, const Topic& topic, Findings& findings);

  int radius() const { return walk_.radius(); }

 private:
  void Step();
  void OnWalked(const std::vector<Candidate>& registrars);
  void Ask(const Contact& registrar);
  void RestIfDone();

  Client& client_;
  const Topic topic_;
  Findings& findings_;
  Walk walk_;
  std::set<NodeId> asked_;  // In this step.
  int in_flight_ = 0;
  int idle_steps_ = 0;
  uint64_t found_before_ = 0;
  base::Backoff backoff_;
  dht::Timer timer_;
  dht::Lifetime lifetime_;
};

}  // namespace kadgate::topics::radius

#endif  // KADGATE_TOPICS_RADIUS_SEARCHER_H_
