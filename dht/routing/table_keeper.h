// Keeps the table true: lets in peers that have shown they are live, follows their records, checks
// them in the background, and replaces the dead.

#ifndef KADGATE_DHT_ROUTING_TABLE_KEEPER_H_
#define KADGATE_DHT_ROUTING_TABLE_KEEPER_H_

#include "dht/liveness/reconnector.h"
#include "dht/liveness/revalidator.h"
#include "dht/routing/table.h"
#include "dht/session/client.h"

namespace kadgate::dht {

// For discv4's table too. A table loses little by a false death, since it tries its lost peers
// again.
inline constexpr Revalidator::Policy kTablePolicy = {
    .attempts = {.packets = 2, .chance = 5e-3, .least = 2, .most = 4},
    .misses = 3,
    .false_death = 1e-6,
    .retry_gaps = {std::chrono::seconds(1), std::chrono::seconds(1)},
    .jitter_parts = 2};

class TableKeeper final : private Revalidator::User {
 public:
  // All that it may touch. They outlive it.
  struct Parts {
    const Environment& env;
    const Config& config;
    const AddressPolicy& addresses;
    const RateLimiter& bans;
    Sessions& sessions;
    Client& client;
    Liveness& liveness;
    Gate& gate;
    Table& table;
  };

  explicit TableKeeper(const Parts& parts);

  // The peer answered, or failed to answer, a request of ours.
  void OnAnswer(const Contact& peer);
  void OnSilence(const Contact& peer);

  // The peer called us, from an endpoint that need not be in its record.
  void OnCaller(const Contact& peer);

  // The peer's PING or PONG named the sequence number of its record.
  void OnRecordSeq(const Contact& peer, uint64_t seq);

  // Another node told us of this one. It is tried if its bucket has room.
  void OnHearsay(const wire::UnverifiedRecord& record, const Endpoint& endpoint);

  // Pings a peer that is not in the table; its answer lets it in.
  void Invite(const Contact& peer, int attempts = 2);

  // It is tried from time to time whenever it is not in the table.
  void AddBootnode(const Contact& peer);
  void RemoveBootnode(const PeerKey& peer) { reconnector_.RemoveBootnode(peer); }

  // Removes a peer, and tries a replacement for it.
  void Evict(const NodeId& id);

  // Likewise, where the fault may be the network's, or that of our gate's files. The peer is tried
  // again for days, since it may be the only way back.
  void Lose(const Contact& peer);
  auto lost() const { return reconnector_.lost(); }

  // Checks every entry within seconds. The PINGs tell them that our record has changed.
  void CheckAllSoon();

  // A peer has entered the table, or its entry has a new record.
  std::function<void(const Contact&)> on_peer;

  // A peer, listed or not, has been asked for its record, and has sent a new one.
  std::function<void(const Contact&)> on_fetched;

  // No entry answers any more.
  std::function<void()> on_alone;

  // See Reconnector::Hooks.
  std::function<void(const Contact&, bool is_bootnode)> on_return;

 private:
  Duration GapFor(const NodeId& id) override;
  void Probe(const NodeId& id, const Revalidator::Check& check) override;
  void OnSuspect(const NodeId& id) override;
  void OnDeath(const NodeId& id) override;

  Reconnector<Contact>::Hooks ReconnectorHooks();
  void OnDenied(const Contact& peer);
  void MakeRoomFor(const Contact& newcomer);
  const Table::Entry* FindCrowded(const NodeId& newcomer, const Endpoint& at) const;
  void Enter(const Admitted& peer);
  void NoteAnswer(const Contact& peer);
  bool HasRoomFor(const NodeId& id, const Endpoint& at) const;
  void Refill(int distance);
  bool IsNews(const Contact& peer, const Contact& known) const;
  void FetchRecord(const Contact& peer);

  const Parts parts_;
  const bool active_;
  std::vector<NodeId> probing_;
  std::vector<NodeId> fetching_;
  Revalidator revalidator_;
  Reconnector<Contact> reconnector_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ROUTING_TABLE_KEEPER_H_
