// Keeps the pool true: lets in matching nodes that have answered, follows their records, and checks
// them again at a bounded rate.

#ifndef KADGATE_DHT_POOL_POOL_KEEPER_H_
#define KADGATE_DHT_POOL_POOL_KEEPER_H_

#include <deque>
#include <unordered_set>

#include "dht/pool/pool_walker.h"

namespace kadgate::dht {

// A node comes from a call, the walker or the archive, and is asked for its record. Its answer
// makes it a member. The revalidator then has it asked again and again: it is served while it
// answers, and goes when it is dead. Newcomers, stored nodes and members each have a pace of their
// own.
class PoolKeeper final : private Revalidator::User {
 public:
  static constexpr size_t kMaxCapacity = 20000;

  // Since when a node has answered at an address.
  struct StoredAge {
    IpAddress ip;
    uint64_t since_unix_ms;
  };

  // An earlier run's pool.
  struct Archive {
    std::function<std::vector<Record>()> next;  // A few at a time, and then none.
    std::function<std::optional<StoredAge>(const NodeId&)> age_of;
  };

  explicit PoolKeeper(const PoolParts& parts);

  // Starts, changes or ends the pool. Members whose groups change are checked soon, since their
  // records are likely to change too.
  absl::Status Configure(PoolOptions options);

  // Those nodes must answer like any other. Of each that is given up, the pool's on_change is told.
  void Restore(Archive archive);

  // The peer answered, or failed to answer, a request of ours.
  void OnAnswer(const Contact& peer);
  void OnSilence(const Contact& peer);

  // The peer has sent a newer record in answer to us, which may name another endpoint.
  void OnNewRecord(const Contact& peer);

  // The peer called us, from an endpoint that need not be in its record.
  void OnCaller(const Contact& peer);

 private:
  using Result = Revalidator::Result;

  Duration GapFor(const NodeId& id) override;
  void Probe(const NodeId& id, const Revalidator::Check& check) override;
  void OnSuspect(const NodeId& id) override { pool_.SetListed(*pool_.Find(id), false); }
  void OnDeath(const NodeId& id) override { pool_.Remove(id); }
  bool HasRoom() override;
  Time NextTurn() override;

  std::optional<uint8_t> GroupsOf(const Record& record) const;
  bool online() const;
  bool IsNews(const Contact& peer, const Pool::Member& member) const;
  bool MayProbe(const IpAddress& ip);
  bool Nominate(const Contact& peer);
  void Enter(const Admitted& peer);
  Duration StoredAgeOf(const Contact& peer) const;
  void CheckOtherFamily(Pool::Member& member);
  void Wake();
  void Tick();
  bool ProbeNext();
  bool RestoreNext();
  void Try(const Contact& newcomer);
  void Ask(const Contact& peer, int attempts, std::function<void(Result)> done);

  const PoolParts parts_;
  Pool& pool_;
  PoolWalker walker_;
  Revalidator revalidator_;
  base::TokenBucket checks_;
  std::deque<Contact> candidates_;
  std::unordered_set<NodeId> pending_;  // Candidates, and newcomers that are being asked.
  IpRateLimiter probes_;
  Archive archive_;
  std::vector<Record> stored_;
  Time next_tick_;
  Timer timer_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_POOL_POOL_KEEPER_H_
