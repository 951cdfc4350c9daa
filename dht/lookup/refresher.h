// Joins the network, and from then on looks for nodes to fill the table with.

#ifndef KADGATE_DHT_LOOKUP_REFRESHER_H_
#define KADGATE_DHT_LOOKUP_REFRESHER_H_

#include "base/backoff.h"
#include "base/token_bucket.h"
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

  // The peer is back, and may be of a part of the network that we were cut off from. Our own table
  // would never lead there, so we look ourselves up from that peer alone, and hurry if it shows us
  // new neighbours.
  void LookThrough(const Contact& peer, bool is_bootnode);

  // Why the table has nobody who answers, or null if it has, or if nobody was to be expected.
  const char* warning() const;

 private:
  void StartRound();
  void PlanBuckets();
  void LookUp(int distance);
  void Continue();
  void LogChange();

  LookupContext& context_;
  std::unique_ptr<Lookup> lookup_;
  std::unique_ptr<Lookup> through_;
  base::TokenBucket returns_;
  std::vector<int> planned_;
  int turn_ = 0;  // The bucket whose turn it is.
  bool turn_due_ = false;
  base::Backoff pauses_;
  bool alone_ = false;
  bool warned_ = false;
  Timer timer_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_LOOKUP_REFRESHER_H_
