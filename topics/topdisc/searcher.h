// Queries the service table's buckets from the farthest to the nearest, for as long as it exists.

#ifndef KADGATE_TOPICS_TOPDISC_SEARCHER_H_
#define KADGATE_TOPICS_TOPDISC_SEARCHER_H_

#include <bitset>

#include "topics/client.h"
#include "topics/findings.h"
#include "topics/topdisc/service_table.h"

namespace kadgate::topics::topdisc {

// A round asks no registrar twice. Its first pass is the specification's lookup. Further passes go
// on where ads are likeliest: in buckets that had some, and in the nearest not yet exhausted.
class Searcher {
 public:
  Searcher(Client& client, const Topic& topic, Findings& findings);

 private:
  void StartRound();
  void Advance();
  bool IsWorthAsking(int bucket) const;
  void Ask(int bucket, const Contact& registrar);
  void Rest();

  Client& client_;
  const Topic topic_;
  Findings& findings_;
  ServiceTable table_;

  // Where the round stands.
  int pass_ = 0;
  int bucket_ = 0;
  size_t asked_in_bucket_ = 0;
  int asked_ = 0;
  size_t in_flight_ = 0;
  std::bitset<wire::kMaxDistance + 1> fruitful_;

  uint64_t found_before_ = 0;
  base::Backoff backoff_;
  dht::Timer timer_;
  dht::Lifetime lifetime_;
};

}  // namespace kadgate::topics::topdisc

#endif  // KADGATE_TOPICS_TOPDISC_SEARCHER_H_
