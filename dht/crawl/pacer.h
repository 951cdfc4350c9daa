// Keeps a crawl's packets within a rate in all, and within five a second to any one host.

#ifndef KADGATE_DHT_CRAWL_PACER_H_
#define KADGATE_DHT_CRAWL_PACER_H_

#include <deque>

#include "absl/container/flat_hash_map.h"
#include "base/token_bucket.h"
#include "dht/environment.h"
#include "wire/keyed_hash.h"

namespace kadgate::dht {

// The crawler asks it before each request, so that few packets ever wait. The limits hold all the
// same for those that the crawler does not plan, such as the gate's, because it is the engine's
// sink. So there are two accounts for a host: `booked` plans whole exchanges ahead, and `sent`
// holds the times of its last packets, and is what enforces the limit. A packet that either limit
// stops is held for a moment, and dropped when its request can no longer use it.
class Pacer final : public DatagramSink {
 public:
  // sigp's packet filter bans a sender of more than eight.
  static constexpr int kMaxPerHost = 5;

  // The rates are in packets a second, and reached after a ramp.
  Pacer(const Environment& env, int rate, int loopback_rate);

  void Send(const Endpoint& to, ByteView datagram) override;

  // When the total rate next has room. It may be in the past.
  Time next_opening() const;

  // Books an exchange of `packets` with the host of `to`, or says when to ask again. Those that are
  // turned away get times one after another, so that a crowd at one address does not wake together.
  std::optional<Time> Book(const Endpoint& to, int packets);

 private:
  struct Host {
    std::array<Time, kMaxPerHost> sent{};  // The oldest first.
    base::TokenBucket booked;
    Time last_turn;
  };

  struct Held {
    Endpoint to;
    Bytes datagram;
    Time since;
  };

  bool TrySend(const Endpoint& to, ByteView datagram);
  void Release();
  Host& HostOf(const Endpoint& to, Time now);

  const Environment& env_;
  const int rate_;
  const int loopback_rate_;
  const Time started_;
  base::TokenBucket total_;
  absl::flat_hash_map<Endpoint, Host, wire::KeyedHash> hosts_;
  Time next_sweep_;
  std::deque<Held> held_;
  Timer release_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_CRAWL_PACER_H_
