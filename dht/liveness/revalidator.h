// Decides when a peer is checked, and when it is dead, for the routing tables, the pool and the
// monitor alike.

#ifndef KADGATE_DHT_LIVENESS_REVALIDATOR_H_
#define KADGATE_DHT_LIVENESS_REVALIDATOR_H_

#include <deque>
#include <queue>

#include "absl/container/flat_hash_map.h"
#include "dht/environment.h"
#include "dht/liveness/link_health.h"
#include "dht/session/requests.h"

namespace kadgate::dht {

class Revalidator;

// What all the revalidators of one node share. It outlives them.
struct Liveness {
  const Environment& env;
  const LossMeter& loss;
  LinkHealth link;
  std::vector<Revalidator*> revalidators;  // They keep this list.
};

// A peer is alive until a check has no answer. It is then a suspect, and is checked again at short
// gaps until it answers or has had enough misses to be dead. A silence is a miss only if our route
// to the peer has worked since the check left, so each silence has a witness checked as well. The
// more first checks are failing, the more misses it takes. A check that we were too busy to make is
// no silence at all.
//
// A suspect whose route has stopped working is parked: it leaves the queue, and one parked peer at
// a time is checked until the route works again. Then all go back into the queue.
//
// When a peer's status changes, the node's other revalidators check it at once if they disagree.
class Revalidator {
 public:
  enum class Status : uint8_t { kAlive, kSuspect, kDead };
  enum class Result : uint8_t { kAnswered, kSilent, kBusy };

  struct Policy {
    LossMeter::Persistence attempts;  // Of one check.
    int misses;                       // The fewest that make a death.
    double false_death;               // The chance that a live peer's checks end in one.

    // From a suspect's first check to its second, and from then on.
    std::array<Duration, 2> retry_gaps;

    int jitter_parts;  // A gap falls short by up to one part in so many, so that checks spread out.
    Duration grain{1};  // Checks fall due together, at multiples of this.
  };

  struct Check {
    int attempts;
    uint32_t silences;  // In a row, before this one.
  };

  // Each of these may call back into the revalidator, other than GapFor.
  class User {
   public:
    virtual ~User() = default;

    // From one check to the next, of a peer that is not a suspect.
    virtual Duration GapFor(const NodeId& id) = 0;

    // Must lead to Finish, Postpone or Remove, now or later.
    virtual void Probe(const NodeId& id, const Check& check) = 0;

    virtual void OnSuspect(const NodeId& /*id*/) {}

    // Unless it is removed, a dead peer is still checked, and may come back.
    virtual void OnDeath(const NodeId& id) = 0;

    // For a user that keeps a pace: whether a check may start now, and when to ask again. After
    // Time::max(), it calls Resume.
    virtual bool HasRoom() { return true; }
    virtual Time NextTurn() { return {}; }
  };

  static Result ResultOf(Outcome outcome) {
    return outcome == Outcome::kAnswered ? Result::kAnswered
           : outcome == Outcome::kBusy   ? Result::kBusy
                                         : Result::kSilent;
  }

  // Of a check that the gate has stopped.
  static Result ResultOf(const Denial& denial) {
    return denial.cause == Denial::Cause::kOverloaded ? Result::kBusy : Result::kSilent;
  }

  Revalidator(Liveness& shared, const Policy& policy, User& user);
  Revalidator(const Revalidator&) = delete;
  Revalidator& operator=(const Revalidator&) = delete;
  ~Revalidator();

  // The first check comes within `gap`. A peer that is here already only has its check hastened.
  void Add(const NodeId& id, const IpAddress& ip, Duration gap, Status status = Status::kAlive);

  // These do nothing about a peer that is not here.
  void Remove(const NodeId& id);
  void CheckWithin(const NodeId& id, Duration gap);
  void Finish(const NodeId& id, Result result);
  void Postpone(const NodeId& id, Time until);

  // The peer has answered any request, from there. For a check, call this before Finish.
  void NoteAnswer(const NodeId& id, const IpAddress& ip);

  void Resume() { timer_.StartBy(now()); }

  // How long the next check has been waiting for room in the pace.
  Duration lag() const;

  size_t size() const { return peers_.size(); }

 private:
  using Route = LinkHealth::Route;

  enum class Phase : uint8_t {
    kQueued,
    kUnjudged,  // Queued, after a silence that is not yet known to be the peer's own.
    kAsking,
    kHeard,  // Its check is in flight, but it has answered since that left.
    kParked,
  };

  struct Peer {
    bool queued() const { return phase == Phase::kQueued || phase == Phase::kUnjudged; }
    bool in_flight() const { return phase == Phase::kAsking || phase == Phase::kHeard; }

    Time due;
    Time asked;         // When its last check left.
    uint32_t host = 0;  // See HostKey.
    uint32_t silences = 0;
    uint8_t misses = 0;  // Those silences that were its own.
    Route route{};
    Status status = Status::kAlive;
    Phase phase = Phase::kQueued;
  };

  // One whose time is no longer its peer's is passed over.
  struct Turn {
    auto operator<=>(const Turn&) const = default;

    Time due;
    NodeId id;
  };

  struct Parked {
    Time since;
    Time next_check;
    std::deque<NodeId> ids;  // Some may have left since.
  };

  Time now() const { return shared_.env.now(); }
  Peer* Find(const NodeId& id);
  Duration Jittered(Duration gap);
  void Queue(const NodeId& id, Peer& peer, Time due, Phase phase = Phase::kQueued);
  bool Hasten(const NodeId& id, Peer& peer, Time due);
  void Pump();
  void Begin(const NodeId& id, Peer& peer);
  void OnSilence(const NodeId& id, Peer& peer);
  bool CountMiss(Peer& peer);
  void Die(const NodeId& id, Peer& peer);
  void SetStatus(const NodeId& id, Peer& peer, Status status);
  void Count(Route route, int change);
  void CallWitness(Route route);
  void Park(const NodeId& id, Peer& peer);
  void VisitParked();
  static bool IsSound(const Peer& peer);

  Liveness& shared_;
  LinkHealth& link_;
  const Policy policy_;
  User& user_;
  absl::flat_hash_map<NodeId, Peer, wire::KeyedHash> peers_;
  std::priority_queue<Turn, std::vector<Turn>, std::greater<>> turns_;
  std::map<Route, Parked> parked_;
  std::array<int, LinkHealth::kRoutes> on_route_{};  // Peers that are not dead.
  Timer timer_;
  Timer parked_timer_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_LIVENESS_REVALIDATOR_H_
