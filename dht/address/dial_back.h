// Has a peer act the stranger. In a small network no real one may come for days.
//
// The TALK protocol is "kadgate/dialback/1". A request holds the IP that the asker believes it has,
// after a length of one byte, and then up to three pairs of a port (2 bytes) and a token (16). If
// the session does run on that IP, the peer sends each token, alone in a datagram, to its port
// there, from another port than its own. It then answers with the byte 1. Any other answer means
// that it did not.

#ifndef KADGATE_DHT_ADDRESS_DIAL_BACK_H_
#define KADGATE_DHT_ADDRESS_DIAL_BACK_H_

#include "dht/responder/responder.h"
#include "dht/session/client.h"

namespace kadgate::dht {

class DialBack {
 public:
  // Serves peers from now on. The parts outlive it.
  DialBack(const Environment& env, Sessions& sessions, Client& client, Responder& responder);

  // Asks `peer` to try those of `endpoints` that have the first one's IP. `done` is told whether it
  // says that it has, once its datagrams have had time to arrive, and none came that was no proof.
  void Ask(const Contact& peer, const std::vector<Endpoint>& endpoints,
           std::function<void(bool tried)> done);

  // Returns whether the datagram was one of our tokens.
  bool OnDatagram(const Endpoint& from, ByteView datagram, const IpAddress& local);

  // The token for `tried` has come. Returns whether that proves anything.
  std::function<bool(const Endpoint& tried, const Endpoint& from, const IpAddress& local)>
      on_arrival;

 private:
  using Token = ByteArray<16>;

  struct Awaited {
    Endpoint tried;
    bool came = false;
    bool in_vain = false;
  };

  bool Serve(const Contact& peer, ByteView request);

  const Environment& env_;
  Sessions& sessions_;
  Client& client_;
  IpRateLimiter served_;
  std::map<Token, Awaited> awaited_;
  Lifetime lifetime_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADDRESS_DIAL_BACK_H_
