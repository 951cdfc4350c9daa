// Keeps our requests to each peer within what sigp's packet filter allows. Lighthouse runs it, and
// bans for an hour whoever sends more than eight packets at once, or eight a second.

#ifndef KADGATE_DHT_SESSION_PEER_PACER_H_
#define KADGATE_DHT_SESSION_PEER_PACER_H_

#include "absl/container/flat_hash_map.h"
#include "base/token_bucket.h"
#include "dht/contact.h"
#include "dht/environment.h"
#include "wire/keyed_hash.h"

namespace kadgate::dht {

class PeerPacer {
 public:
  // What is left of the eight allows for jitter, and for a handshake that is sent again.
  static constexpr int kBurst = 6;
  static constexpr Duration kSpacing = std::chrono::milliseconds(160);

  explicit PeerPacer(const Environment& env) : env_(env) {}

  // Counts a packet for `peer` and returns nothing, or else says when to ask again.
  std::optional<Time> Spend(const Recipient& peer);

 private:
  const Environment& env_;
  absl::flat_hash_map<Endpoint, base::TokenBucket, wire::KeyedHash> buckets_;
  Time next_sweep_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_SESSION_PEER_PACER_H_
