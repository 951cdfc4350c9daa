// Fills discv4's table, and keeps it true.

#ifndef KADGATE_DHT_DISCV4_KEEPER_H_
#define KADGATE_DHT_DISCV4_KEEPER_H_

#include <set>

#include "base/backoff.h"
#include "dht/discv4/transport.h"
#include "dht/liveness/reconnector.h"

namespace kadgate::dht::discv4 {

// In each bucket and in each reply, so many places go to peers whatever chain they claim.
inline constexpr size_t kPlacesForAnyChain = 4;

class Table : public Buckets<Neighbour> {
 public:
  using Buckets::Buckets;

 private:
  friend class Keeper;
  using Buckets::Put;
};

// Where the engine has a pool, a peer whose record the pool would keep is preferred, and one that
// it would put in a group more so: each takes the place of one that is less preferred. While
// discv5's table is empty, peers' records are offered to it.
//
// Any host can pass pings and pongs between us and a peer, and so seem to be that peer. An entry
// therefore moves only once its endpoint has failed a check, or its signed record says so.
class Keeper final : private Revalidator::User {
 public:
  Keeper(const Parts& parts, Transport& transport, Table& table);

  // Seeds that cannot be dialled are passed over.
  void Join(const std::vector<wire::Enode>& seeds, SeedKind kind);
  void RemoveSeed(const PeerKey& seed, SeedKind kind = SeedKind::kBootnode);
  const std::vector<Neighbour>& seeds() const { return seeds_; }

  // Judges every entry's record again.
  void Regroup();

  // The peer has pinged us, from an endpoint that it has proved.
  void OnCaller(const Neighbour& peer, std::optional<uint64_t> record_seq);

  // The peer has answered a ping of ours.
  void OnPong(const Neighbour& peer);

  // A peer has entered the table.
  std::function<void()> on_peer;

  // A peer's record, while discv5's table is empty.
  std::function<void(const Record&)> on_discv5_seed;

 private:
  Duration GapFor(const NodeId& id) override;
  void Probe(const NodeId& id, const Revalidator::Check& check) override;
  void OnSuspect(const NodeId& id) override;
  void OnDeath(const NodeId& id) override;

  Neighbour::Preference PreferenceFor(const Neighbour& peer) const;
  bool Wants(const Neighbour& peer) const;
  const Table::Entry* FindLessPreferred(const NodeId& near, Neighbour::Preference than) const;
  const Table::Entry* FindCrowded(const Neighbour& peer) const;
  void MakeRoomFor(const Neighbour& peer);
  bool MayMove(const Table::Entry& entry, const Neighbour& to) const;
  void ExamineMove(const Neighbour& to);
  Table::Entry* Enter(const Neighbour& peer, bool with_own_record = false);
  void Invite(const Neighbour& peer, int attempts = 2, bool is_seed = false);
  void RequestRecord(const Neighbour& peer, std::optional<uint64_t> record_seq, Duration delay);
  void FetchRecord(const Neighbour& peer, Duration delay);
  void OnRecord(Neighbour peer, const Record& record);
  void Ask(const Neighbour& peer, const wire::KeyCoordinates& target);
  void Remove(NodeId id);
  void Replace(const NodeId& id);
  void Refresh();

  // An entry has answered from another endpoint.
  struct Move {
    Neighbour to;
    Time noted;
  };

  const Parts& parts_;
  const Environment& env_;
  Transport& transport_;
  Table& table_;
  std::vector<Neighbour> seeds_;
  size_t probes_ = 0;
  std::set<NodeId> record_requests_;
  Lru<NodeId, uint64_t> turned_down_;  // With the number of the record that was judged.
  Lru<NodeId, Move> moves_;
  base::Backoff pauses_;
  Revalidator revalidator_;
  Reconnector<Neighbour> reconnector_;
  Timer refresh_timer_;
  Lifetime lifetime_;
};

}  // namespace kadgate::dht::discv4

#endif  // KADGATE_DHT_DISCV4_KEEPER_H_
