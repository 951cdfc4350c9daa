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
  uint64_t expiration;
};

// As in geth.
inline constexpr std::chrono::seconds kPacketLife{20};

// No callback runs from within the call that it was given to.
class Transport {
 public:
  Transport(const Parts& parts, const crypto::PrivateKey& key) : parts_(parts), key_(key) {}

  // `local` is the address of ours to send from, if that matters.
  void Ping(const Neighbour& to, int attempts, std::function<void(const std::optional<Pong>&)> done,
            const IpAddress& local = {});

  // Likewise, with a packet that expires after `life`. A peer that answers only an unusual one is
  // of no use, so `on_pong` is not told. `other_key` is that of a node which has answered in its
  // place.
  struct PingOutcome {
    std::optional<Pong> pong;
    std::optional<wire::KeyCoordinates> other_key;
  };
  void PingFor(std::chrono::seconds life, const Neighbour& to, int attempts,
               std::function<void(const PingOutcome&)> done, const IpAddress& local = {});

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

  bool AwaitsReplyFrom(const Endpoint& endpoint) const { return calls_.contains(endpoint); }

  // For a packet that is made now.
  uint64_t expiration(std::chrono::seconds life = kPacketLife) const;

  const wire::KeyCoordinates& own_key() const { return own_key_; }
  size_t size() const { return size_; }

  // Told of each packet that we send unasked.
  std::function<void(const Endpoint&)> on_sent;

  // The peer has proved that it is at its endpoint. Told before the ping's own callback.
  std::function<void(const Neighbour&)> on_pong;

 private:
  struct Request {
    Type type;
    std::function<wire::RlpWriter(uint64_t expiration)> items;
    int attempts = 1;
    std::chrono::seconds life = kPacketLife;
    IpAddress local;
  };

  // What ends a wait. Without a packet, no more replies are awaited.
  struct Answer {
    const Packet* packet = nullptr;
    Duration round_trip{};
    std::optional<wire::KeyCoordinates> other_key;
  };

  struct Sent {
    crypto::Hash hash;
    Time at;
  };

  struct Call {
    Call(Transport& owner, Neighbour to, Request what)
        : peer(std::move(to)),
          request(std::move(what)),
          timer(owner.parts_.env.scheduler, [&owner, this] { owner.OnTimer(*this); }) {}

    // Which of its packets `reply` answers, if any.
    const Sent* AnsweredBy(const Packet& reply) const;

    Neighbour peer;
    Request request;
    std::vector<Sent> sent;
    uint64_t expiration = 0;  // Of the last one.
    int timeouts = 0;
    int replies_left = 1;
    bool repeated = false;  // After an introduction.
    std::function<void(const Answer&)> on_answer;
    Timer timer;
  };

  Endpoint SourceFor(const IpAddress& peer) const;
  Call& Start(const Neighbour& to, Request request);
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
