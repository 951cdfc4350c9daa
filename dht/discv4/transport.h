// Signs and sends discv4's packets, and matches replies to our requests.

#ifndef KADGATE_DHT_DISCV4_TRANSPORT_H_
#define KADGATE_DHT_DISCV4_TRANSPORT_H_

#include <list>

#include "dht/liveness/revalidator.h"
#include "dht/pool/pool.h"
#include "dht/session/sessions.h"
#include "wire/discv4.h"

namespace kadgate::dht::discv4 {

using wire::discv4::Packet;
using wire::discv4::Type;

// All that discv4's parts may touch of the engine. They, and this, outlive them.
struct Parts {
  const Environment& env;
  const Config& config;
  const Record& local;
  const AddressPolicy& addresses;
  const RateLimiter& bans;
  Sessions& sessions;
  LossMeter& loss;
  Liveness& liveness;
  const dht::Table& discv5_table;
  const Pool& pool;
};

struct Pong {
  Duration round_trip;
  std::optional<uint64_t> record_seq;
  Endpoint observed;
};

// No callback runs from within the call that it was given to.
class Transport {
 public:
  Transport(const Parts& parts, const crypto::PrivateKey& key) : parts_(parts), key_(key) {}

  // `local` is the address of ours to send from, if that matters.
  void Ping(const Neighbour& to, int attempts, std::function<void(const std::optional<Pong>&)> done,
            const IpAddress& local = {});

  // These are answered only by a peer that has had a Pong from us. `on_nodes` is called for each
  // packet, and the record is the peer's own.
  void FindNode(const Neighbour& to, const wire::KeyCoordinates& target,
                std::function<void(const std::vector<wire::Enode>&)> on_nodes);
  void FetchRecord(const Neighbour& to, int attempts,
                   std::function<void(const std::optional<Record>&)> done);

  void Reply(const Endpoint& to, Type type, const wire::RlpWriter& items, const IpAddress& local);

  // Returns whether the packet answered a request. One that does not costs no curve work.
  bool OnReply(const Endpoint& from, const Packet& packet);

  // We have just sent the peer a Pong, so it may have ignored what we asked before.
  void OnIntroduced(const Neighbour& peer);

  // Whether another ping now would add nothing, or be one too many for that endpoint.
  bool IsPinging(const Neighbour& peer) const;

  // For a packet that is made now.
  uint64_t expiration() const;

  const wire::KeyCoordinates& own_key() const { return own_key_; }
  size_t size() const { return size_; }

  // Told of each packet that we send unasked.
  std::function<void(const Endpoint&)> on_sent;

  // The peer has proved that it is at its endpoint. Told before the ping's own callback.
  std::function<void(const Neighbour&)> on_pong;

 private:
  struct Call {
    Call(Transport& owner, Neighbour to)
        : peer(std::move(to)),
          timer(owner.parts_.env.scheduler, [&owner, this] { owner.OnTimer(*this); }) {}

    Neighbour peer;
    Type type{};
    Bytes datagram;
    IpAddress local;
    int attempts = 1;
    int timeouts = 0;
    int replies_left = 1;
    bool repeated = false;  // After an introduction.
    Time sent_at;

    // Given null at the end, if replies were still awaited.
    std::function<void(const Packet*, Duration round_trip)> on_reply;

    Timer timer;
  };

  Call& Start(const Neighbour& to, Type type, const wire::RlpWriter& items, int attempts,
              const IpAddress& local = {});
  void Transmit(Call& call);
  void OnTimer(Call& call);
  void Remove(const Call& call);

  const Parts& parts_;
  const crypto::PrivateKey key_;
  const wire::KeyCoordinates own_key_ = key_.public_key().Coordinates();
  std::unordered_map<Endpoint, std::list<Call>, wire::KeyedHash> calls_;
  size_t size_ = 0;
};

}  // namespace kadgate::dht::discv4

#endif  // KADGATE_DHT_DISCV4_TRANSPORT_H_
