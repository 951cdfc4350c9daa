// Rations discv4's requests. Each costs a key recovery and a signature or two, so even a burst that
// the limit allows would hold the loop until the socket overflowed, and discv5's packets with it.
// So they are worked through a few at a time.

#ifndef KADGATE_DHT_DISCV4_REQUEST_QUEUE_H_
#define KADGATE_DHT_DISCV4_REQUEST_QUEUE_H_

#include <deque>

#include "dht/environment.h"
#include "dht/session/rate_limiter.h"

namespace kadgate::dht::discv4 {

class RequestQueue {
 public:
  using Handler =
      std::function<void(const Endpoint& from, ByteView datagram, const IpAddress& local)>;

  // The first two outlive it.
  RequestQueue(Scheduler& scheduler, const Limits& limits, const Rate& rate, Handler handler);

  // Hands the request over, now or later. Returns false if it is over a limit.
  bool Offer(const Endpoint& from, ByteView datagram, const IpAddress& local);

 private:
  struct Waiting {
    Endpoint from;
    IpAddress local;
    Bytes datagram;
  };

  bool TakeTurn();
  void Drain();

  const Scheduler& clock_;
  const Limits& limits_;
  const Handler handler_;
  const Duration spacing_;
  IpRateLimiter budget_;
  base::TokenBucket turns_;
  std::deque<Waiting> waiting_;
  Timer timer_;
};

}  // namespace kadgate::dht::discv4

#endif  // KADGATE_DHT_DISCV4_REQUEST_QUEUE_H_
