// A simulated peer whose every packet a test writes, and calls that run until they have a result.

#ifndef KADGATE_TESTS_DHT_SUPPORT_PUPPET_H_
#define KADGATE_TESTS_DHT_SUPPORT_PUPPET_H_

#include <deque>

#include "bench/sim/network.h"

namespace kadgate::test {

using std::chrono::milliseconds;
using std::chrono::minutes;
using std::chrono::seconds;

Endpoint At(const std::string& text);

// A record that names `endpoint`, beside any other entries.
Record RecordAt(const crypto::PrivateKey& key, const Endpoint& endpoint, uint64_t seq = 1,
                wire::RecordEntries entries = {});

// A key whose ID is at `distance` from `id`. It takes 2^(257 - distance) tries.
crypto::PrivateKey KeyAt(sim::Network& network, const NodeId& id, int distance);

dht::PingResult Ping(sim::Network& network, sim::Host& from, const dht::Contact& to);
dht::NodesResult FindNode(sim::Network& network, sim::Host& from, const dht::Contact& to,
                          const wire::DistanceList& distances);

// Puts a record in a host's table, as if its node had answered.
bool Insert(sim::Host& host, const Record& record);

bool Lists(sim::Host& host, const NodeId& id);

// Talks to one host. It keeps only the last session keys that it has seen, as geth does.
class Puppet {
 public:
  // What it does about a further unreadable packet while its challenge is open.
  enum class Manner { kResend, kReplace, kIgnore };

  struct Heard {
    wire::MessageType type;
    wire::RequestId id;
    Bytes fields;
  };

  // Takes the packets for `endpoint` through the network's tap, and must outlive its use.
  Puppet(sim::Network& network, sim::Host& host, const Endpoint& endpoint);

  void SendRaw(ByteView datagram);

  // In the session if there is one, and otherwise unreadable.
  void Send(wire::MessageType type, const wire::RequestId& id, const wire::RlpWriter& fields);
  void SendPlaintext(ByteView plaintext);

  // Answers the host's last challenge with a PING. `signer` may be another than `key`.
  void SendHandshake(ByteView sent_record, const crypto::PrivateKey& signer);

  // The whole handshake, with time run on until the PONG has come.
  void Connect();

  void Settle() { network_.clock().RunFor(milliseconds(100)); }
  void ForgetKeys() { keys_.reset(); }
  size_t Count(wire::MessageType type) const;

  const crypto::PrivateKey key;
  const Endpoint endpoint;
  Record record;

  // When set, it challenges unreadable packets, accepts handshakes and answers PING.
  std::optional<Manner> manner;

  std::vector<Bytes> datagrams;  // All that it has received.
  std::vector<Heard> heard;      // The messages that it could read.

 private:
  struct Keys {
    crypto::AesKey write;
    crypto::AesKey read;
  };

  void Receive(const Bytes& datagram);
  void Challenge(const wire::Nonce& nonce);
  bool AcceptHandshake(const wire::Packet& packet);

  sim::Network& network_;
  sim::Host& host_;
  wire::PacketCodec codec_;
  std::optional<Keys> keys_;
  Bytes host_challenge_;
  std::optional<wire::ChallengeData> own_challenge_;
};

}  // namespace kadgate::test

#endif  // KADGATE_TESTS_DHT_SUPPORT_PUPPET_H_
