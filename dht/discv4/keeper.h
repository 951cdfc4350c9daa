// Fills discv4's table, and keeps it true.

#ifndef KADGATE_DHT_DISCV4_KEEPER_H_
#define KADGATE_DHT_DISCV4_KEEPER_H_

#include <deque>
#include <set>

#include "base/backoff.h"
#include "dht/discv4/transport.h"

namespace kadgate::dht::discv4 {

class Table : public Buckets<Neighbour> {
 public:
  using Buckets::Buckets;

 private:
  friend class Keeper;
  using Buckets::Put;
};

// Where the engine has a pool, a peer whose record the pool would keep is preferred: it takes the
// place of one that is not. While discv5's table is empty, peers' records are offered to it.
class Keeper {
 public:
  Keeper(const Parts& parts, Transport& transport, Table& table);

  // Seeds that cannot be dialled are passed over.
  void Join(const std::vector<wire::Enode>& seeds);

  // The peer has pinged us, from an endpoint that it has proved.
  void OnCaller(const Neighbour& peer, std::optional<uint64_t> record_seq);

  // A peer has entered the table.
  std::function<void()> on_peer;

  // A peer's record, while discv5's table is empty.
  std::function<void(const Record&)> on_discv5_seed;

 private:
  bool Prefers(const Neighbour& peer) const;
  bool Wants(const Neighbour& peer) const;
  const Table::Entry* FindUnpreferred(const NodeId& near) const;
  Table::Entry* Enter(const Neighbour& peer);
  void Probe(const Neighbour& peer, bool is_seed = false);
  void RequestRecord(const Neighbour& peer, std::optional<uint64_t> record_seq, Duration delay);
  void OnRecord(Neighbour peer, const Record& record);
  void Ask(const Neighbour& peer, const wire::KeyCoordinates& target);
  void CheckDueEntries();
  void OnChecked(const NodeId& id, const std::optional<Pong>& pong);
  void Evict(const Neighbour& peer);
  void Refresh();

  const Parts& parts_;
  const Environment& env_;
  Transport& transport_;
  Table& table_;
  std::vector<Neighbour> seeds_;
  std::deque<Neighbour> lost_;  // The way back in, if the fault was our link's.
  size_t probes_ = 0;
  std::set<NodeId> record_requests_;
  Lru<NodeId, uint64_t> turned_down_;  // With the number of the record that was judged.
  base::Backoff pauses_;
  Timer check_timer_;
  Timer refresh_timer_;
  Lifetime lifetime_;
};

}  // namespace kadgate::dht::discv4

#endif  // KADGATE_DHT_DISCV4_KEEPER_H_
