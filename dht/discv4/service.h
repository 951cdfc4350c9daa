// Node Discovery v4 on an engine's socket and under its key.

#ifndef KADGATE_DHT_DISCV4_SERVICE_H_
#define KADGATE_DHT_DISCV4_SERVICE_H_

#include "dht/discv4/health.h"
#include "dht/discv4/replay_guard.h"
#include "dht/discv4/request_queue.h"
#include "dht/engine.h"

namespace kadgate::dht::discv4 {

// Why a discv4 packet was not acted on. The names are metric labels, and so may not change.
enum class Refusal : uint8_t {
  kRateLimited,
  kExpired,
  kBadSignature,
  kBanned,
  kUnproven,
  kUnexpected,
  kReplayed
};
inline constexpr auto kRefusalNames = std::to_array<std::string_view>(
    {"rate_limited", "expired", "bad_signature", "banned", "unproven", "unexpected", "replayed"});

struct Counts {
  uint64_t refused(Refusal reason) const { return refusals[static_cast<size_t>(reason)]; }

  uint64_t received = 0;
  uint64_t served = 0;
  std::array<uint64_t, kRefusalNames.size()> refusals{};
};

// Attaches when made, and must go before the engine, whose gate must be open. A client-only engine
// gets no table, and serves nobody. The engine's bootnodes are its seeds too.
class Service {
 public:
  Service(Engine& engine, const crypto::PrivateKey& key, const Rate& rate);
  Service(const Service&) = delete;
  Service& operator=(const Service&) = delete;
  ~Service();

  void Join(const std::vector<wire::Enode>& seeds, SeedKind kind = SeedKind::kBootnode);

  // It is no longer a bootnode at that endpoint.
  void RemoveSeed(const PeerKey& seed);

  // See PingOrDiagnose.
  void Ping(const Neighbour& peer, std::function<void(const absl::StatusOr<Pong>&)> done);

  // Introduces us to the peer, and asks for its record. One that answers and has none is NotFound.
  void Resolve(const Neighbour& peer, std::function<void(const absl::StatusOr<Record>&)> done);

  // The pool's options have changed.
  void Regroup();

  // Why discv4 does not work, or empty.
  std::string warning() const { return health_ ? health_->warning() : ""; }

  Transport& transport() { return transport_; }
  Table& table() { return table_; }
  const Counts& counts() const { return counts_; }
  size_t proofs() const { return proofs_.size(); }

  // A peer has entered the table.
  std::function<void()> on_peer;

 private:
  struct Proof {
    Time at;
    uint16_t port;
  };

  // A FindNode or an ENRRequest, as far as the answer needs it.
  struct Query {
    Type type;
    crypto::Hash subject;  // The target's ID, or the hash of the request.
    IpAddress local;
  };

  // Those that came before their sender's pong, the latest of each type.
  struct EarlyQueries {
    std::optional<Query> find_node;
    std::optional<Query> record_request;
    Time at;
  };

  bool OnDatagram(const Endpoint& from, ByteView datagram, const IpAddress& local);
  void OnRequest(const Endpoint& from, const Packet& packet, const IpAddress& local);
  void OnPing(const Neighbour& peer, const Packet& ping, const IpAddress& local);
  void OnQuery(const Neighbour& peer, const Packet& packet, const IpAddress& local);
  void OnPong(const Neighbour& peer);
  void Answer(const Endpoint& to, const Query& query);
  const Proof* ProofOf(const Neighbour& peer);
  void Refuse(Refusal reason) { ++counts_.refusals[static_cast<size_t>(reason)]; }

  Engine& engine_;
  const Parts parts_;
  Counts counts_;
  Transport transport_;
  RequestQueue requests_;
  Lru<PeerAtIp, Proof> proofs_;
  Lru<PeerKey, EarlyQueries> early_;
  ReplayGuard replays_;
  ClockCheck clock_;
  Table table_;
  std::optional<Keeper> keeper_;
  std::optional<Health> health_;

  // A client that answers a ping is listed by its sender, so it does only when it needs a record.
  bool answers_pings_;
};

}  // namespace kadgate::dht::discv4

#endif  // KADGATE_DHT_DISCV4_SERVICE_H_
