// One discv5 node, without I/O: datagrams come in through Receive and go out through the
// environment's sink, and time passes through its scheduler. Single-threaded.

#ifndef KADGATE_DHT_ENGINE_H_
#define KADGATE_DHT_ENGINE_H_

#include "dht/address/discovery.h"
#include "dht/liveness/revalidator.h"
#include "dht/lookup/refresher.h"
#include "dht/pool/pool_keeper.h"
#include "dht/responder/responder.h"
#include "dht/routing/table_keeper.h"

namespace kadgate::dht {

// Not to be destroyed from within one of its own callbacks, nor before anything that refers to it.
// Callbacks that are pending then never run.
class Engine final : private Sessions::Listener {
 public:
  static absl::StatusOr<std::unique_ptr<Engine>> Create(Environment env,
                                                        const crypto::PrivateKey& key,
                                                        Config config);

  // Joins the network through `seeds`, and starts keeping the table. May be called again with more.
  // Seeds that cannot be dialled are passed over.
  void Join(const std::vector<Record>& seeds, SeedKind kind = SeedKind::kBootnode);

  // Like Join, for a bootnode that has answered at an endpoint which need not be in its record. It
  // takes the place of that node's seed.
  void JoinAt(const Contact& bootnode);

  // Like Join, for a source that goes on giving: newer seeds push out the older, and a node that
  // has joined already tries them only where a bucket has room.
  void Consider(const std::vector<Record>& seeds);

  // `local` is the address that the datagram was written to, if the host has several.
  void Receive(const Endpoint& from, ByteView datagram, const IpAddress& local = {});

  // The host's own addresses have changed.
  void SetHost(HostFacts host);

  // Drops the packets of a subnet or node for a time, and removes its entries. A duration of zero
  // lifts the ban. Returns false when the list of bans is full.
  bool Ban(const Subnet& subnet, Duration duration);
  bool Ban(const NodeId& id, Duration duration);
  bool IsBanned(const PeerKey& peer) const { return limiter_.IsBanned(peer); }

  // Removes the entries and replacements that are banned or no longer pass the gate.
  void EvictUnwelcome();

  const std::vector<Contact>& seeds() const { return seeds_.all(); }

  const NodeId& id() const { return id_; }
  const Record& record() const { return local_.record(); }
  const Environment& env() const { return env_; }
  const Config& config() const { return config_; }
  AddressPolicy& addresses() { return addresses_; }
  const RateLimiter& bans() const { return limiter_; }
  Stats& stats() { return stats_; }
  LocalRecord& local() { return local_; }
  AddressDiscovery& address_discovery() { return address_discovery_; }
  Sessions& sessions() { return sessions_; }
  Requests& requests() { return requests_; }
  Liveness& liveness() { return liveness_; }
  Client& client() { return client_; }
  Gate& gate() { return gate_; }
  Table& table() { return table_; }
  TableKeeper& keeper() { return keeper_; }
  Pool& pool() { return pool_; }
  PoolKeeper& pool_keeper() { return pool_keeper_; }
  LookupContext& lookups() { return lookups_; }
  const Refresher& refresher() const { return refresher_; }
  Responder& responder() { return responder_; }

  // A peer has entered the table, or its entry has a new record.
  std::function<void(const Contact&)> on_peer;

  // A seed has been given to Join, JoinAt or Consider.
  std::function<void(const Contact&, SeedKind)> on_seed;

  // Our record has changed, and no peer has been sent the new one yet.
  std::function<void()> on_record;

  // Is offered each datagram of another protocol from a sender that is not banned, with the
  // arguments of Receive. Returns whether it has taken it.
  std::function<bool(const Endpoint&, ByteView, const IpAddress&)> on_foreign;

 private:
  Engine(Environment env, const crypto::PrivateKey& key, Config config, LocalRecord local);

  Drop OnMessage(const Inbound& inbound) override;
  Drop OnWhoAreYou(const Endpoint& from, const wire::Packet& packet) override;
  std::optional<Record> KnownRecord(const NodeId& id) override;

  const Environment env_;
  const Config config_;
  const crypto::PrivateKey key_;
  const NodeId id_;
  Stats stats_;
  AddressPolicy addresses_;
  RateLimiter limiter_;
  LocalRecord local_;
  Gate gate_;
  Sessions sessions_;
  Requests requests_;
  Client client_;
  Liveness liveness_;
  Table table_;
  Seeds seeds_;
  TableKeeper keeper_;
  Pool pool_;
  PoolKeeper pool_keeper_;
  Responder responder_;
  AddressDiscovery address_discovery_;
  LookupContext lookups_;
  Refresher refresher_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ENGINE_H_
