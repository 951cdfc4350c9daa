// Joins the network, and from then on looks for nodes to fill the table with.

#ifndef KADGATE_DHT_LOOKUP_REFRESHER_H_
#define KADGATE_DHT_LOOKUP_REFRESHER_H_

#include "base/backoff.h"
#include "dht/lookup/lookup.h"

namespace kadgate::dht {

// A random ID at the given log distance from `center`.
NodeId RandomIdAt(const NodeId& center, int distance, crypto::Random& random);

// Works in rounds, which start a second apart and slow down to the refresh interval. Each looks up
// our own ID, then each further bucket that is thin, and once settled one bucket in turn.
class Refresher {
 public:
  explicit Refresher(LookupContext& context);

  // Starts a round now, unless one is running, and makes the next ones come quickly.
  void Hurry();

 private:
  void StartRound();
  void PlanBuckets();
  void LookUp(int distance);
  void Continue();

  LookupContext& context_;
  std::unique_ptr<Lookup> lookup_;
  std::vector<int> planned_;
  int turn_ = 0;  // The bucket whose turn it is.
  bool turn_due_ = false;
  base::Backoff pauses_;
  bool alone_ = false;
  Timer timer_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_LOOKUP_REFRESHER_H_
