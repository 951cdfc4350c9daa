// Many engines on real loopback sockets, for any implementation to search or crawl.

#ifndef KADGATE_BENCH_COMPARE_NET_NETWORK_H_
#define KADGATE_BENCH_COMPARE_NET_NETWORK_H_

#include <deque>

#include "bench/compare/loopback_socket.h"
#include "dht/engine.h"

namespace kadgate::compare {

struct NetworkOptions {
  size_t nodes;
  Duration round_trip;  // Every datagram that a node sends is held back this long.
  double dead_share;    // Of the nodes: they are in the tables, and never answer.
  uint64_t seed;        // Decides the IDs, the tables and who is dead.
  Bytes eth2;           // For the records of `chain_share` of the nodes.
  double chain_share;
};

// Each bucket starts with 16 nodes of its range picked at random, or all there are. The nodes only
// answer: they make no requests and list no visitor, so every visitor meets the same network.
class Network final : private dht::Scheduler {
 public:
  struct Member {
    dht::Contact contact;
    dht::Engine* engine;  // Null if it is dead.
  };

  explicit Network(const NetworkOptions& options);

  // The live ones first.
  const std::vector<Member>& members() const { return members_; }

  [[noreturn]] void Serve();

 private:
  // Several sockets, since one receive buffer of Linux's default limit would overflow.
  static constexpr size_t kNodesPerSocket = 250;

  struct Held {
    dht::Time due;
    LoopbackSocket::Host from;
    Endpoint to;
    Bytes datagram;
  };

  struct LiveNode final : dht::DatagramSink {
    LiveNode(Network& owner, LoopbackSocket::Host number) : network(owner), host(number) {}
    void Send(const Endpoint& to, ByteView datagram) override;

    Network& network;
    LoopbackSocket::Host host;
    std::unique_ptr<dht::Engine> engine;
  };

  dht::Time now() const override;
  uint64_t unix_ms() const override { return 1; }  // The records' sequence number.

  LoopbackSocket& SocketOf(LoopbackSocket::Host host) { return sockets_[host / kNodesPerSocket]; }
  void AddMember(const crypto::PrivateKey& key, bool live, const wire::RecordEntries& entries);
  void RunDue();

  Duration round_trip_;
  crypto::SystemRandom random_;
  dht::RecordCache records_;
  std::deque<LoopbackSocket> sockets_;
  std::deque<Held> held_;
  std::deque<LiveNode> live_;
  std::vector<Member> members_;  // By host.
};

}  // namespace kadgate::compare

#endif  // KADGATE_BENCH_COMPARE_NET_NETWORK_H_
