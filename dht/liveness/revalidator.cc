#include "dht/liveness/revalidator.h"

#include <cmath>

#include "base/check.h"

namespace kadgate::dht {
namespace {

using std::chrono::milliseconds;
using std::chrono::seconds;

// Between two turns the loop reads the socket, so replies cannot pile up.
constexpr int kMaxChecksInATurn = 48;
constexpr Duration kBetweenTurns = milliseconds(1);

// However many checks are failing. It is enough while one in fifteen gets through.
constexpr int kMostMisses = 200;

// Before a retry, so that a witness's answer is in.
constexpr Duration kTimeForWitness = seconds(1);

constexpr Duration kQuietBeforeParking = seconds(20);

// A route's parked peers are gone through in about this time, at no more than one a second and no
// fewer than one in ten seconds.
constexpr Duration kParkedRound = seconds(60);
constexpr Duration kShortestParkedGap = seconds(1);
constexpr Duration kLongestParkedGap = seconds(10);

// When the route works again they are checked at about this pace, unless they are due sooner.
constexpr Duration kUnparkingGap = milliseconds(10);

// The same for all the IDs of a public host. Test networks run all their nodes on one local
// address.
uint32_t HostKey(const NodeId& id, const IpAddress& ip) {
  const wire::KeyedHash hash;
  return ScopeOf(ip) == Scope::kPublic ? hash(HostOf(ip).base()) : hash(id);
}

}  // namespace

Revalidator::Revalidator(Liveness& shared, const Policy& policy, User& user)
    : shared_(shared),
      link_(shared.link),
      policy_(policy),
      user_(user),
      timer_(shared.env.scheduler, [this] { Pump(); }),
      parked_timer_(shared.env.scheduler, [this] { VisitParked(); }) {
  shared_.revalidators.push_back(this);
}

Revalidator::~Revalidator() {
  std::erase(shared_.revalidators, this);
  for (size_t route = 0; route < on_route_.size(); ++route) Count(static_cast<Route>(route), 0);
}

// Only a suspect has misses, or is parked, or has a silence to be judged.
bool Revalidator::IsSound(const Peer& peer) {
  if (peer.status == Status::kSuspect) return peer.misses < kMostMisses;
  return peer.misses == 0 && peer.phase != Phase::kParked && peer.phase != Phase::kUnjudged &&
         (peer.status == Status::kDead || peer.silences == 0);
}

Revalidator::Peer* Revalidator::Find(const NodeId& id) {
  const auto found = peers_.find(id);
  if (found == peers_.end()) return nullptr;
  KADGATE_INVARIANT(IsSound(found->second));
  return &found->second;
}

Duration Revalidator::Jittered(Duration gap) {
  return gap - Duration(shared_.env.random.Below(gap.count() / policy_.jitter_parts + 1));
}

void Revalidator::Add(const NodeId& id, const IpAddress& ip, Duration gap, Status status) {
  const auto [place, is_new] = peers_.try_emplace(
      id, Peer{.host = HostKey(id, ip), .route = link_.RouteOf(ip), .status = status});
  if (!is_new) return CheckWithin(id, gap);
  Peer& peer = place->second;
  if (status != Status::kDead) {
    Count(peer.route, 1);
    link_.AddWitness(peer.route, id);
  }
  Queue(id, peer, now() + Jittered(gap));
}

void Revalidator::Remove(const NodeId& id) {
  const Peer* peer = Find(id);
  if (peer == nullptr) return;
  if (peer->status != Status::kDead) Count(peer->route, -1);
  link_.RemoveWitness(peer->route, id);
  peers_.erase(NodeId(id));
}

void Revalidator::CheckWithin(const NodeId& id, Duration gap) {
  if (Peer* peer = Find(id)) Hasten(id, *peer, now() + Jittered(gap));
}

void Revalidator::Postpone(const NodeId& id, Time until) {
  if (Peer* peer = Find(id); peer != nullptr && peer->in_flight()) Queue(id, *peer, until);
}

Duration Revalidator::lag() const {
  return turns_.empty() ? Duration() : std::max(Duration(), now() - turns_.top().due);
}

void Revalidator::Queue(const NodeId& id, Peer& peer, Time due, Phase phase) {
  const Duration grain = policy_.grain;
  peer.phase = phase;
  peer.due = Time((due.time_since_epoch() + grain - Duration(1)) / grain * grain);
  turns_.push({peer.due, id});
  timer_.StartBy(peer.due);
}

// Returns false if the peer is parked, or is being asked already.
bool Revalidator::Hasten(const NodeId& id, Peer& peer, Time due) {
  if (!peer.queued()) return false;
  if (due + policy_.grain <= peer.due) Queue(id, peer, due, peer.phase);
  return true;
}

void Revalidator::Pump() {
  for (int checks = 0; checks < kMaxChecksInATurn && !turns_.empty() && turns_.top().due <= now() &&
                       user_.HasRoom();) {
    const Turn turn = turns_.top();
    turns_.pop();
    Peer* peer = Find(turn.id);
    if (peer == nullptr || !peer->queued() || peer->due != turn.due) continue;
    ++checks;
    Begin(turn.id, *peer);
  }
  const Time opening = turns_.empty() ? Time::max() : user_.NextTurn();
  if (opening == Time::max()) return timer_.Stop();
  timer_.StartAt(std::max({turns_.top().due, opening, now() + kBetweenTurns}));
}

void Revalidator::Begin(const NodeId& id, Peer& peer) {
  if (peer.phase == Phase::kUnjudged && link_.WorkedSince(peer.route, peer.asked) &&
      CountMiss(peer)) {
    return Die(id, peer);
  }
  peer.phase = Phase::kAsking;
  peer.asked = now();
  user_.Probe(id, {shared_.loss.Attempts(policy_.attempts), peer.silences});
}

void Revalidator::NoteAnswer(const NodeId& id, const IpAddress& ip) {
  Peer* peer = Find(id);
  if (peer == nullptr) return;
  const Status before = peer->status;
  if (peer->phase == Phase::kAsking && peer->silences == 0 && before != Status::kDead) {
    link_.NoteFirstCheck(peer->route, peer->host, true);
  }
  peer->silences = peer->misses = 0;
  peer->host = HostKey(id, ip);
  SetStatus(id, *peer, Status::kAlive);
  if (const Route route = link_.RouteOf(ip); route != peer->route) {
    link_.RemoveWitness(peer->route, id);
    Count(std::exchange(peer->route, route), -1);
    Count(route, 1);
  }
  link_.AddWitness(peer->route, id);
  if (peer->in_flight()) {
    peer->phase = Phase::kHeard;
  } else if (before != Status::kAlive) {
    Queue(id, *peer, now() + Jittered(user_.GapFor(id)));
  }
}

void Revalidator::Finish(const NodeId& id, Result result) {
  Peer* peer = Find(id);
  if (peer == nullptr || !peer->in_flight()) return;
  if (result == Result::kAnswered) {
    peer->silences = peer->misses = 0;
    SetStatus(id, *peer, Status::kAlive);
  } else if (peer->phase == Phase::kAsking && peer->status == Status::kDead) {
    peer->silences += result == Result::kSilent ? 1 : 0;
  } else if (peer->phase == Phase::kAsking) {
    if (result == Result::kSilent) return OnSilence(id, *peer);
    return Queue(id, *peer, now() + Jittered(std::max(policy_.retry_gaps[0], kTimeForWitness)));
  }
  Queue(id, *peer, peer->asked + Jittered(user_.GapFor(id)));
}

void Revalidator::OnSilence(const NodeId& id, Peer& peer) {
  const bool was_alive = peer.status == Status::kAlive;
  SetStatus(id, peer, Status::kSuspect);
  if (peer.silences++ == 0) link_.NoteFirstCheck(peer.route, peer.host, false);
  link_.RemoveWitness(peer.route, id);
  CallWitness(peer.route);

  const bool route_works = link_.WorkedSince(peer.route, peer.asked);
  if (route_works && CountMiss(peer)) return Die(id, peer);
  if (!route_works) link_.NoteSilence(peer.route);
  if (!route_works && std::cmp_greater_equal(peer.silences, policy_.misses) &&
      !link_.WorkedSince(peer.route, now() - kQuietBeforeParking)) {
    Park(id, peer);
  } else {
    const Duration gap = policy_.retry_gaps[peer.silences == 1 ? 0 : 1];
    Queue(id, peer, std::max(peer.asked + gap, now() + std::min(gap, kTimeForWitness)),
          route_works ? Phase::kQueued : Phase::kUnjudged);
  }
  if (was_alive) user_.OnSuspect(id);
}

// Returns whether the peer has now missed so many checks that a live one hardly would. Its session
// may have gone, and each check then needs two exchanges to get through, where most need one.
bool Revalidator::CountMiss(Peer& peer) {
  ++peer.misses;
  const double passes = 1 - link_.MissRate(peer.route);
  return peer.misses == kMostMisses ||
         (peer.misses >= policy_.misses &&
          std::pow(1 - passes * passes, peer.misses) <= policy_.false_death);
}

void Revalidator::Die(const NodeId& id, Peer& peer) {
  peer.misses = 0;
  peer.phase = Phase::kQueued;
  SetStatus(id, peer, Status::kDead);
  user_.OnDeath(id);
  if (Peer* kept = Find(id)) Queue(id, *kept, now() + Jittered(user_.GapFor(id)));
}

void Revalidator::SetStatus(const NodeId& id, Peer& peer, Status status) {
  const Status before = std::exchange(peer.status, status);
  if (before == status) return;
  if (before == Status::kDead) Count(peer.route, 1);
  if (status == Status::kDead) Count(peer.route, -1);
  for (Revalidator* other : shared_.revalidators) {
    Peer* theirs = other == this ? nullptr : other->Find(id);
    if (theirs == nullptr) continue;
    const bool disagrees =
        status == Status::kAlive ? theirs->status != Status::kAlive : theirs->status < status;
    if (disagrees) other->Hasten(id, *theirs, now());
  }
}

// The revalidators mostly hold the same peers, so a route has as many as the fullest of them.
void Revalidator::Count(Route route, int change) {
  const size_t index = LinkHealth::IndexOf(route);
  on_route_[index] += change;
  int most = 0;
  for (const Revalidator* each : shared_.revalidators)
    most = std::max(most, each->on_route_[index]);
  link_.SetPeers(route, most);
}

// Any revalidator's check will do.
void Revalidator::CallWitness(Route route) {
  const auto id = link_.NextWitness(route);
  if (!id) return;
  bool known = false;
  for (Revalidator* each : shared_.revalidators) {
    Peer* witness = each->Find(*id);
    if (witness == nullptr || witness->status != Status::kAlive) continue;
    known = true;
    if (each->Hasten(*id, *witness, now())) return;
  }
  if (!known) link_.RemoveWitness(route, *id);
}

void Revalidator::Park(const NodeId& id, Peer& peer) {
  peer.phase = Phase::kParked;
  const Parked fresh{now(), now() + kLongestParkedGap};
  parked_.try_emplace(peer.route, fresh).first->second.ids.push_back(id);
  if (!parked_timer_.running()) parked_timer_.Start(kShortestParkedGap);
}

void Revalidator::VisitParked() {
  for (auto place = parked_.begin(); place != parked_.end();) {
    auto& [route, parked] = *place;
    const bool works = link_.WorkedSince(route, parked.since);
    const auto count = std::max<int64_t>(std::ssize(parked.ids), 1);
    while (!parked.ids.empty() && (works || now() >= parked.next_check)) {
      const NodeId id = parked.ids.front();
      parked.ids.pop_front();
      Peer* peer = Find(id);
      if (peer == nullptr || peer->phase != Phase::kParked || peer->route != route) continue;
      Duration spread{};
      if (works) {
        peer->silences = 0;
        spread = std::min(count * kUnparkingGap, user_.GapFor(id));
      }
      Queue(id, *peer, now() + Duration(shared_.env.random.Below(spread.count() + 1)));
      parked.next_check =
          now() + std::clamp(kParkedRound / count, kShortestParkedGap, kLongestParkedGap);
    }
    // An empty list is kept until the route works, since its peers come back to it.
    place = works ? parked_.erase(place) : std::next(place);
  }
  if (!parked_.empty()) parked_timer_.Start(kShortestParkedGap);
}

}  // namespace kadgate::dht
