// Keeps the pool true: lets in matching nodes that have answered, follows their records, and checks
// them again at a bounded rate.

#ifndef KADGATE_DHT_POOL_POOL_KEEPER_H_
#define KADGATE_DHT_POOL_POOL_KEEPER_H_

#include <deque>
#include <queue>
#include <unordered_set>

#include "dht/pool/pool_walker.h"

namespace kadgate::dht {

class PoolKeeper {
 public:
  static constexpr size_t kMaxCapacity = 20000;

  // Gives the next few records of an earlier run's pool, and then none.
  using Archive = std::function<std::vector<Record>()>;

  explicit PoolKeeper(const PoolParts& parts);

  // Starts, changes or ends the pool. Members whose groups change are checked soon, since their
  // records are likely to change too.
  absl::Status Configure(PoolOptions options);

  // Those nodes must answer like any other. Of each that is given up, the pool's on_change is told.
  void Restore(Archive archive);

  // The peer answered a request of ours.
  void OnAnswer(const Contact& peer);

  // The peer has sent a newer record in answer to us, which may name another endpoint.
  void OnNewRecord(const Contact& peer);

  // The peer called us, from an endpoint that need not be in its record.
  void OnCaller(const Contact& peer);

 private:
  struct Due {
    auto operator<=>(const Due&) const = default;

    Time at;
    NodeId id;
  };

  std::optional<uint8_t> GroupsOf(const Record& record) const;
  bool online() const;
  bool Nominate(const Contact& peer);
  void Enter(const Admitted& peer);
  void Schedule(Pool::Member& member, Duration delay);
  void Wake(Time at);
  void Tick();
  bool CheckNext();
  bool ProbeNext();
  bool RestoreNext();
  void Check(const Contact& peer);
  void OnSilent(const NodeId& id);

  const PoolParts parts_;
  Pool& pool_;
  PoolWalker walker_;
  std::priority_queue<Due, std::vector<Due>, std::greater<>> due_;  // Some have been overtaken.
  std::deque<Contact> candidates_;
  std::unordered_set<NodeId> pending_;  // Candidates, and those that are being asked.
  IpRateLimiter probes_;
  Archive archive_;
  std::vector<Record> stored_;
  std::optional<Time> last_answer_;
  Time next_tick_;
  Timer timer_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_POOL_POOL_KEEPER_H_
