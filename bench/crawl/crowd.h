// A simulated network that is far larger than one of whole engines could be. Its nodes speak the
// real protocol to one visitor, and keep little more than a key and a record.

#ifndef KADGATE_BENCH_CRAWL_CROWD_H_
#define KADGATE_BENCH_CRAWL_CROWD_H_

#include <deque>

#include "bench/sim/network.h"

namespace kadgate::bench {

// Every bucket holds 16 nodes of its range, live or dead, or all there are.
class Crowd final : public dht::DatagramSink {
 public:
  using Receiver = std::function<void(const Endpoint& from, ByteView datagram)>;

  // Without `loopback_port`, the nodes have public addresses.
  Crowd(const dht::Scheduler& clock, size_t live, size_t dead, sim::Conditions conditions,
        uint64_t seed, std::optional<uint16_t> loopback_port = std::nullopt);

  const Record& live_record() const;

  // Takes a packet of the visitor's.
  void Send(const Endpoint& to, ByteView datagram) override;

  // The nodes answer what has reached them.
  void Serve();

  // Copies what has reached the visitor into one buffer, as the kernel would, for Deliver.
  void Gather();
  void Deliver(const Receiver& visitor);

  size_t buffer_bytes() const { return buffer_bytes_; }

 private:
  struct Node {
    NodeId id;
    crypto::PrivateKey key;
    Record record;
    bool live;
    std::optional<wire::ChallengeData> challenge;
    std::optional<wire::SessionKeys> session;
  };

  struct Transit {
    dht::Time due;
    Endpoint node;
    Bytes datagram;
  };

  void Carry(std::deque<Transit>& way, dht::Time sent, const Endpoint& node, ByteView datagram);
  void Answer(Node& node, const Transit& arrival);
  wire::NodesPacker Collect(const Node& node, const wire::DistanceList& distances) const;
  std::span<const Node> RangeOf(const NodeId& id, int distance) const;

  const dht::Scheduler& clock_;
  const sim::Conditions conditions_;
  sim::SeededRandom random_;
  std::vector<Node> nodes_;  // By ID.
  std::unordered_map<Endpoint, Node*, wire::KeyedHash> by_endpoint_;
  std::deque<Transit> outward_;
  std::deque<Transit> homeward_;
  Bytes gathered_;
  std::vector<std::pair<Endpoint, size_t>> senders_and_sizes_;
  std::vector<Bytes> spare_;  // Used again, so that the visitor has the allocator to itself.
  size_t buffer_bytes_ = 0;
};

}  // namespace kadgate::bench

#endif  // KADGATE_BENCH_CRAWL_CROWD_H_
