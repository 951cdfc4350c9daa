// One identity of the load generator. Unlike the engine it never retries, and reports every
// challenge, so that nothing the server does wrong or twice goes unseen.

#ifndef KADGATE_BENCH_COMPARE_LOAD_CLIENT_H_
#define KADGATE_BENCH_COMPARE_LOAD_CLIENT_H_

#include "bench/compare/loopback_socket.h"
#include "wire/message.h"
#include "wire/record.h"

namespace kadgate::compare {

// What all clients share.
struct Link {
  wire::UnverifiedRecord server;
  LoopbackSocket socket;
  crypto::SystemRandom random;
  std::optional<Endpoint> echo;  // While set, it gets the requests in the server's place.
};

class Client {
 public:
  enum class Event : uint8_t { kNothing, kChallenged, kRightReply, kWrongReply };

  // Does all the curve work of a handshake that can be done before the challenge.
  Client(Link& link, LoopbackSocket::Host host, const crypto::PrivateKey& key, Record record);

  const Record& record() const { return record_; }
  bool busy() const { return busy_; }

  // Right if the PONG names this client's endpoint and the server's sequence number.
  void Ping();

  // Right if the reply holds each record of `bucket` once, and no other; or, with no bucket, any
  // 16 records. Keeps a view of it.
  void FindNode(int distance, std::span<const Record> bucket);

  void Abandon() { busy_ = false; }

  // Also answers challenges, and the server's own requests.
  Event Receive(ByteView datagram);

 private:
  void Request(wire::MessageType type, ByteView fields);
  void Send(const Endpoint& to, const wire::Message& message, const wire::Nonce& nonce);
  void Handshake(const wire::Packet& challenge);
  void Answer(const wire::Message& request);
  Event CheckPong(ByteView fields);
  Event CheckNodes(ByteView fields);
  Event Finish(bool right);

  Link& link_;
  LoopbackSocket::Host host_;
  crypto::PrivateKey key_;
  Record record_;
  wire::PacketCodec codec_;
  crypto::CompressedPoint ephemeral_key_;
  crypto::CompressedPoint shared_secret_;
  wire::SessionKeys keys_;  // Random before the handshake, which draws the challenge.

  bool busy_ = false;
  wire::MessageType request_type_{};
  wire::RequestId request_id_;
  Bytes request_fields_;
  wire::Nonce request_nonce_{};
  std::span<const Record> expected_;
  uint32_t records_seen_ = 0;  // A bit for each of `expected_`.
  uint64_t messages_seen_ = 0;
};

}  // namespace kadgate::compare

#endif  // KADGATE_BENCH_COMPARE_LOAD_CLIENT_H_
