// Unwanted traffic for a node on 127.0.0.1, from addresses in 4,096 subnets of 127/8.

#ifndef KADGATE_BENCH_FLOOD_LOAD_H_
#define KADGATE_BENCH_FLOOD_LOAD_H_

#include "kadgate/record.h"

namespace kadgate::bench {

// A quarter is junk, a quarter handshakes that stop at their first packet, and half first packets
// followed by a handshake with a genuine record and a false proof. Returns when all are sent.
void Flood(const Record& node, int packets, double per_second);

// Genuine discv4 pings, each of which would cost a key recovery and two signatures.
void FloodWithDiscv4(const Record& node, int packets, double per_second);

// Connections that have said the beginning of a handshake, and stay open until destroyed.
class Stalled {
 public:
  Stalled() = default;
  Stalled(const Stalled&) = delete;
  Stalled& operator=(const Stalled&) = delete;
  ~Stalled();

  // Returns false if it could not connect.
  bool Add(uint16_t port, bool datagrams, ByteView opening);

 private:
  std::vector<int> sockets_;
};

}  // namespace kadgate::bench

#endif  // KADGATE_BENCH_FLOOD_LOAD_H_
