// A discv4 node that keeps the rules of a client which cannot be run in a test.

#ifndef KADGATE_TESTS_DHT_DISCV4_OTHER_CLIENT_H_
#define KADGATE_TESTS_DHT_DISCV4_OTHER_CLIENT_H_

#include "tests/dht/discv4/fixture.h"

namespace kadgate::test {

// Like every client but ethereumjs, it drops expired packets, answers a ping with a pong and then a
// ping, and gives its record only after our pong.
class OtherClient {
 public:
  struct Rules {
    int clock_ahead = 0;  // In seconds.
    int packet_life = 20;

    // paradigmxyz/reth, crates/net/discv4/src/lib.rs. ReceiveCache is written to drop a packet
    // whose hash it has seen, though with schnellru 0.2.4 it lets them through. on_ping copies the
    // ping's expiration into the pong.
    bool drops_repeats = false;
    bool echoes_expiration = false;

    bool pings_back = true;
    Duration delay = milliseconds(25);
  };

  // Chains itself before the network's tap, and must outlive its use.
  OtherClient(sim::Network& network, const std::string& at, Rules rules)
      : key(crypto::PrivateKey::Generate(network.random())),
        endpoint(At(at)),
        rules(rules),
        network_(network) {
    network.tap = [this, next = network.tap](sim::Datagram& datagram) {
      if (datagram.to != endpoint) return next(datagram);
      network_.clock().Post(this->rules.delay, [this, datagram] { Receive(datagram); });
      return false;
    };
  }

  wire::Enode enode() const { return {key.public_key().Coordinates(), endpoint}; }
  dht::Neighbour neighbour() const { return dht::Neighbour(enode()); }

  void Ping(const Endpoint& to) {
    Send(to, Type::kPing, v4::PingItems(endpoint, 0, to, Now() + rules.packet_life, 1));
  }

  const crypto::PrivateKey key;
  const Endpoint endpoint;
  Rules rules;
  std::vector<Endpoint> named_sources;  // The `from` of each ping.

 private:
  uint64_t Now() const { return network_.clock().unix_ms() / 1000 + rules.clock_ahead; }

  void Send(const Endpoint& to, Type type, const wire::RlpWriter& items) {
    network_.Send({endpoint, to, v4::Seal(key, type, items)});
  }

  void Receive(const sim::Datagram& datagram) {
    const auto packet = v4::Packet::Parse(datagram.payload);
    if (!packet || packet->IsExpired(Now())) return;
    if (!seen_.insert(ToBytes(packet->hash())).second && rules.drops_repeats) return;
    if (packet->type == Type::kPing) {
      named_sources.push_back(SourceIn(datagram.payload));
      const uint64_t expiration =
          rules.echoes_expiration ? packet->expiration : Now() + rules.packet_life;
      Send(datagram.from, Type::kPong,
           v4::PongItems(datagram.from, 0, packet->hash(), expiration, 1));
      if (!bonded_ && rules.pings_back) Ping(datagram.from);
    }
    bonded_ |= packet->type == Type::kPong;
    if (packet->type == Type::kRecordRequest && bonded_) {
      Send(datagram.from, Type::kRecord, v4::RecordItems(packet->hash(), RecordAt(key, endpoint)));
    }
  }

  static Endpoint SourceIn(ByteView ping) {
    wire::RlpReader items(wire::RlpReader(ping.subspan(32 + 65 + 1)).List());
    items.Item();
    wire::RlpReader from(items.List());
    const IpAddress ip = IpAddress::FromBytes(from.String()).value();
    return {ip, static_cast<uint16_t>(from.Uint())};
  }

  sim::Network& network_;
  std::set<Bytes> seen_;
  bool bonded_ = false;
};

}  // namespace kadgate::test

#endif  // KADGATE_TESTS_DHT_DISCV4_OTHER_CLIENT_H_
