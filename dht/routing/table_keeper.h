// Keeps the table true: lets in peers that have shown they are live, follows their records, checks
// them in the background, and replaces the dead.

#ifndef KADGATE_DHT_ROUTING_TABLE_KEEPER_H_
#define KADGATE_DHT_ROUTING_TABLE_KEEPER_H_

#include "dht/routing/seeds.h"
#include "dht/routing/table.h"
#include "dht/session/client.h"

namespace kadgate::dht {

class TableKeeper {
 public:
  // All that it may touch. They outlive it.
  struct Parts {
    const Environment& env;
    const Config& config;
    const AddressPolicy& addresses;
    const RateLimiter& bans;
    Sessions& sessions;
    Client& client;
    Gate& gate;
    Table& table;
    Seeds& seeds;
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
  void Probe(const Contact& peer);

  // Removes a peer, and tries a replacement for it.
  void Evict(const NodeId& id);

  // Likewise, where the fault may be ours: our link, or our gate's files. The last entries to go
  // are kept as seeds, since they are the way back in.
  void Lose(const Contact& peer);

  // Checks every entry within seconds. The PINGs tell them that our record has changed.
  void CheckAllSoon();

  // A peer has entered the table, or its entry has a new record.
  std::function<void(const Contact&)> on_peer;

  // A peer, listed or not, has sent the newer record that it had spoken of.
  std::function<void(const Contact&)> on_fetched;

  // The last entry has been lost.
  std::function<void()> on_alone;

 private:
  void Enter(const Admitted& peer);
  bool HasRoomFor(const NodeId& id) const;
  void Refill(int distance);
  void Schedule(Table::Entry& entry, Duration delay);
  void CheckDueEntries();
  void OnChecked(const Contact& peer, Outcome outcome);

  const Parts parts_;
  const bool active_;
  std::vector<NodeId> probing_;
  std::vector<NodeId> fetching_;
  Timer timer_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ROUTING_TABLE_KEEPER_H_
