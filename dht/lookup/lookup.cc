#include "dht/lookup/lookup.h"

#include <bit>
#include <cmath>

#include "base/check.h"

namespace kadgate::dht {
namespace {

// Requests at a time on a path while it is far from the target. Near it, all go at once.
constexpr int kAlpha = 3;

// Packets sent for one request, a RoundTrips::patience apart, where none has been seen to be lost.
constexpr int kAttempts = 3;

constexpr int kMaxQuestionsPerNode = 3;

// A member's admission check can run out of time on a busy host, its or ours. It is begun again if
// the gate's back-off is short. That grows, so a peer that stalls on purpose soon gets no more.
constexpr int kMaxAdmissionChecks = 3;
constexpr Duration kLongestWaitForGate = std::chrono::seconds(5);

// Nodes this many times the k-th distance out each know a different sample of the target's
// neighbours. Those with an open session answer in one round trip and cost no curve work, so all
// are asked at once.
constexpr XorDistance kCheapKthDistances = 8;

// Ends a path that liars lead on for ever. An honest one takes about 20.
constexpr int kMaxRequestsPerPath = 200;

// Before any round trip is measured, patience is long. If the first few are silent for this long,
// more are asked beside them.
constexpr Duration kFirstSilence = std::chrono::milliseconds(100);

// A lookup starts as if so many had answered, and one silent node says little.
constexpr double kPresumedAlive = 4;

// However many are silent, a lookup asks no more than this many times as widely.
constexpr double kMaxSpread = 4;

}  // namespace

Lookup::Lookup(LookupContext& context, const NodeId& target, LookupOptions options, Callback done)
    : context_(context),
      target_(target),
      options_(std::move(options)),
      done_(std::move(done)),
      started_(context.env.now()),
      kth_distance_(context.KthDistance()),
      paths_(std::clamp<size_t>(std::max(options_.paths, 1), 1, kBucketSize)),
      first_step_(context.env.scheduler, [this] { Begin(); }) {
  ++context.stats.lookups;
  first_step_.Start({});
}

void Lookup::Begin() {
  std::vector<Contact> points =
      options_.through ? std::vector{*options_.through} : context_.StartingPoints(target_);
  // Disjoint paths are for when earlier lookups may have been misled, so they trust the table
  // alone.
  if (paths_.size() == 1 && !options_.through) {
    const auto recent = context_.recent_peers().Closest(target_, kBucketSize, started_);
    points.insert(points.end(), recent.begin(), recent.end());
  }
  size_t turn = 0;
  for (const Contact& point : points) {
    Add(paths_[turn++ % paths_.size()], wire::UnverifiedRecord(point.record), point.endpoint);
  }
  if (!context_.client.round_trips().measured()) {
    context_.env.scheduler.Post(kFirstSilence, lifetime_.Guard([this] { Step(); }));
  }
  Step();
}

// Returns whether the node is new to the path, and among its closest.
bool Lookup::Add(Path& path, const wire::UnverifiedRecord& record, const Endpoint& endpoint) {
  if (record.id() == context_.local.id() || context_.bans.IsBanned({record.id(), endpoint}))
    return false;
  Candidate*& candidate = by_id_[record.id()];
  if (candidate == nullptr) {
    candidate = &candidates_.emplace_back(Candidate{record, endpoint, {record.id(), target_}});
    if (options_.on_heard) options_.on_heard(record, endpoint);
  } else if (!Equal(candidate->record.encoded(), record.encoded())) {
    Reconcile(*candidate, record, endpoint);
  }
  const auto place =
      std::ranges::lower_bound(path.candidates, candidate, [&](Candidate* a, Candidate* b) {
        return a->buckets.xor_distance() != b->buckets.xor_distance()
                   ? a->buckets.xor_distance() < b->buckets.xor_distance()
                   : Closer(target_, a->record.id(), b->record.id());
      });
  if (place != path.candidates.end() && *place == candidate) return false;
  const bool among_closest = static_cast<size_t>(place - path.candidates.begin()) < kBucketSize;
  path.candidates.insert(place, candidate);
  return among_closest;
}

// Of two records for one node, keeps the newest that is genuine.
void Lookup::Reconcile(Candidate& known, const wire::UnverifiedRecord& record,
                       const Endpoint& endpoint) {
  if ((record.seq() <= known.record.seq() && known.record.Verify()) || !record.Verify()) return;
  const bool moved = endpoint != known.endpoint;
  if (known.state == State::kAnswered && moved) return;
  if (moved || !known.record.Verify()) {
    known.state = State::kFresh;
    known.questions = 0;
  }
  known.record = record;
  known.endpoint = endpoint;
}

LookupProgress Lookup::Window::ProgressAt(const Candidate& candidate,
                                          XorDistance kth_distance) const {
  const XorDistance shell = std::bit_floor(candidate.buckets.xor_distance());
  const auto nearer = std::ranges::count_if(
      members, [&](const Candidate* member) { return member->buckets.xor_distance() < shell; });
  return {kth_distance, bound, static_cast<size_t>(nearer)};
}

// How many nodes must be asked for one that answers at the first try.
double Lookup::Spread() const {
  double alive = kPresumedAlive;
  double silent = 0;
  for (const Candidate& candidate : candidates_) {
    if (candidate.alive) {
      ++alive;
    } else if (candidate.state != State::kFresh && candidate.state != State::kAsking) {
      ++silent;
    }
  }
  return std::min(1 + silent / alive, kMaxSpread);
}

Lookup::Window Lookup::WindowOf(const Path& path) const {
  Window window;
  window.members.reserve(kBucketSize);
  bool any_abandoned = false;
  for (Candidate* candidate : path.candidates) {
    switch (candidate->state) {
      case State::kFailed:
        break;
      case State::kAbandoned:
        any_abandoned = true;
        // The target itself is worth the whole timeout.
        window.awaits_overdue |= candidate->record.id() == target_;
        break;
      case State::kOverdue:
        window.awaits_overdue = true;
        break;
      default:
        window.members.push_back(candidate);
    }
    if (window.members.size() == kBucketSize) {
      window.bound = candidate->buckets.xor_distance() + 1;
      return window;
    }
  }
  window.awaits_overdue |= any_abandoned;  // There is nobody to take their places.
  return window;
}

void Lookup::Step() {
  if (!done_) return;
  KADGATE_INVARIANT(by_id_.size() == candidates_.size() && answers_ <= requests_);
  bool busy = false;
  for (size_t index = 0; index < paths_.size(); ++index) busy |= Advance(static_cast<int>(index));
  if (!busy) Finish();
}

// Sends what a path should send now. Returns whether it waits for anything.
bool Lookup::Advance(int index) {
  Path& path = paths_[index];
  const Window window = WindowOf(path);
  const bool may_ask = requests_ < kMaxRequestsPerPath * static_cast<int>(paths_.size());
  const double spread = Spread();
  const XorDistance kth_distance =
      kth_distance_ >= kWholeSpace / 8
          ? kth_distance_
          : static_cast<XorDistance>(spread * static_cast<double>(kth_distance_));
  const bool near = path.stuck || window.bound / 2 <= kth_distance;
  const bool unheard = !context_.client.round_trips().measured() && Elapsed() >= kFirstSilence;
  const auto alpha = std::lround(kAlpha * (unheard ? kMaxSpread - 1 : spread));
  auto asking = std::ranges::count(window.members, State::kAsking, &Candidate::state);
  for (Candidate* candidate : window.members) {
    if (candidate->state != State::kFresh || !may_ask) continue;
    const XorDistance xor_distance = candidate->buckets.xor_distance();
    const bool cheap = xor_distance / kCheapKthDistances <= kth_distance_ &&
                       context_.sessions.StateOf({candidate->record.id(), candidate->endpoint}) ==
                           Sessions::State::kOpen;
    if (asking >= alpha && !near && xor_distance > kth_distance && !cheap) continue;
    candidate->path = index;
    Approach(*candidate,
             candidate->buckets.FirstQuestion(window.ProgressAt(*candidate, kth_distance_)));
    if (candidate->state == State::kFailed) return Advance(index);  // The window has moved.
    ++asking;
  }
  if (asking > 0 || path.follow_ups > 0) return true;
  return (may_ask && FollowUp(index, window)) || window.awaits_overdue;
}

// If part of the result's range is still unread, asks the node best placed to know it.
bool Lookup::FollowUp(int index, const Window& window) {
  Path& path = paths_[index];
  const LookupProgress progress{kth_distance_, window.bound, 0};
  // Short of a full result, no responder's word on a span is taken for another's: in a small or
  // young network, one table may hold the only entry for a node.
  const Coverage nothing;
  const Coverage& coverage = window.bound == kWholeSpace ? nothing : path.coverage;
  Candidate* best = nullptr;
  int best_gap = wire::kMaxDistance + 1;
  for (Candidate* candidate : window.members) {
    if (candidate->path != index || candidate->questions >= kMaxQuestionsPerNode) continue;
    const auto gap = candidate->buckets.FindGap(progress, coverage);
    if (gap && *gap < best_gap) {
      best = candidate;
      best_gap = *gap;
    }
  }
  const auto record = best != nullptr ? best->record.Verify() : std::nullopt;
  if (!record) return false;
  ++path.follow_ups;
  Ask(*best, {*record, best->endpoint}, best->buckets.FollowUp(best_gap, progress));
  return true;
}

// Verifies the record and passes the gate, on the way to the first question.
void Lookup::Approach(Candidate& candidate, const wire::DistanceList& distances) {
  const auto record = candidate.record.Verify();
  candidate.state = record ? State::kAsking : State::kFailed;
  if (!record) return;
  const Contact contact{*record, candidate.endpoint};
  if (context_.gate.Passes(contact)) {
    Ask(candidate, contact, distances);
    return;
  }
  context_.env.scheduler.Post(kAttempts * context_.client.round_trips().patience(),
                              lifetime_.Guard([this, &candidate] {
                                if (candidate.admission_checks == 1 && candidate.questions == 0) {
                                  OnOverdue(candidate, State::kOverdue);
                                }
                              }));
  candidate.admission_checks = 1;
  SeekAdmission(candidate, contact, distances);
}

void Lookup::SeekAdmission(Candidate& candidate, const Contact& contact,
                           const wire::DistanceList& distances) {
  const auto is_current = [this, &candidate, at = contact.endpoint] {
    return done_ && candidate.endpoint == at;
  };
  context_.gate.AdmitEitherWay(
      contact, lifetime_.Guard([=, this, &candidate](const std::optional<Admitted>& admitted,
                                                     const Denial& denial) {
        if (!is_current()) return;
        if (admitted) {
          candidate.state = State::kAsking;
          candidate.endpoint = admitted->contact().endpoint;
          Ask(candidate, admitted->contact(), distances);
        } else if (const auto wait = WaitBeforeAdmission(candidate, denial)) {
          candidate.state = State::kAbandoned;
          ++candidate.admission_checks;
          context_.env.scheduler.Post(*wait, lifetime_.Guard([=, this, &candidate] {
            if (is_current()) SeekAdmission(candidate, contact, distances);
          }));
        } else {
          candidate.state = State::kFailed;
        }
        Step();
      }));
}

// None if the node has been refused on the merits, seems to be dead, or has had its tries.
std::optional<Duration> Lookup::WaitBeforeAdmission(const Candidate& candidate,
                                                    const Denial& denial) const {
  using enum Denial::Cause;
  const bool fell_silent = denial.cause == kSilent && candidate.admission_checks == 1 &&
                           context_.sessions.StateOf({candidate.record.id(), candidate.endpoint}) ==
                               Sessions::State::kOpen;
  const Duration wait = denial.retry_at - context_.env.now();
  const bool may_pass = denial.cause == kUnfinished || denial.cause == kOverloaded || fell_silent;
  if (!may_pass || candidate.admission_checks == kMaxAdmissionChecks ||
      wait > kLongestWaitForGate) {
    return std::nullopt;
  }
  return wait;
}

void Lookup::Ask(Candidate& candidate, const Contact& contact,
                 const wire::DistanceList& distances) {
  ++requests_;
  const bool first = ++candidate.questions == 1;
  const size_t step = trace_.size();
  trace_.push_back({.node = contact.id(), .sent = Elapsed()});
  RequestOptions options{.attempts = kAttempts, .adaptive = true};
  options.on_overdue = lifetime_.Guard([this, &candidate, step, at = contact.endpoint](bool last) {
    trace_[step].overdue.push_back(Elapsed());
    if (candidate.endpoint == at) OnOverdue(candidate, last ? State::kAbandoned : State::kOverdue);
  });
  options.on_challenged = lifetime_.Guard([this, &candidate, step] {
    if (!trace_[step].challenged) trace_[step].challenged = Elapsed();
    candidate.alive = true;
    if (candidate.state == State::kAbandoned) candidate.state = State::kOverdue;
  });
  context_.client.FindNode(contact, distances, std::move(options),
                           lifetime_.Guard([this, &candidate, contact, distances, first,
                                            step](const NodesResult& reply) {
                             if (!first) --paths_[candidate.path].follow_ups;
                             if (reply.outcome == Outcome::kAnswered || !reply.records.empty()) {
                               ++answers_;
                               trace_[step].answered = Elapsed();
                               trace_[step].records = reply.records.size();
                             }
                             if (done_) OnReply(candidate, contact, distances, reply);
                             Step();
                           }));
}

Duration Lookup::Elapsed() const { return context_.env.now() - started_; }

void Lookup::OnOverdue(Candidate& candidate, State state) {
  if (candidate.state != State::kAsking && candidate.state != State::kOverdue &&
      candidate.state != State::kAbandoned) {
    return;
  }
  candidate.state = state;
  Step();
}

// The nodes that a reply makes worth asking. Anybody can sign records that name a victim, so of a
// subnet that has yet to answer, only the closest two of each reply are.
std::vector<Lookup::Heard> Lookup::Vet(const Contact& responder, const NodesResult& reply) {
  std::vector<Heard> heard;
  heard.reserve(reply.records.size());
  for (const wire::UnverifiedRecord& record : reply.records) {
    if (const auto endpoint = context_.addresses.ChooseRelayed(record, reply.source)) {
      heard.push_back({record, *endpoint, context_.table.KeyOf(endpoint->ip).subnet()});
    }
  }
  const uint64_t live = context_.table.KeyOf(responder.endpoint.ip).subnet();
  live_subnets_.push_back(live);
  std::vector<Heard> vetted;
  vetted.reserve(heard.size());
  for (const Heard& each : heard) {
    const auto goes_before = [&](const Heard& other) {
      return other.subnet == each.subnet && Closer(target_, other.record.id(), each.record.id());
    };
    const bool waits = each.subnet != 0 &&
                       std::ranges::count_if(heard, goes_before) >= wire::kPlacesForANetwork &&
                       std::ranges::count(live_subnets_, each.subnet) == 0;
    (waits ? withheld_ : vetted).push_back(each);
  }
  const auto is_live = [&](const Heard& each) { return each.subnet == live; };
  std::ranges::copy_if(withheld_, std::back_inserter(vetted), is_live);
  std::erase_if(withheld_, is_live);
  return vetted;
}

void Lookup::OnReply(Candidate& candidate, const Contact& asked,
                     const wire::DistanceList& distances, const NodesResult& reply) {
  const bool complete = reply.outcome == Outcome::kAnswered;
  if (candidate.endpoint != asked.endpoint) return;  // It has moved since, and is asked there.
  if (!complete && reply.records.empty()) {
    if (candidate.state != State::kAnswered) candidate.state = State::kFailed;
    candidate.questions = kMaxQuestionsPerNode;
    return;
  }
  if (candidate.state != State::kAnswered && options_.on_answered) options_.on_answered(asked);
  candidate.state = State::kAnswered;
  candidate.alive = true;
  context_.recent_peers().Add(asked, context_.env.now());

  Path& path = paths_[candidate.path];
  if (complete) candidate.buckets.Read(distances, reply, path.coverage);
  if (kth_distance_ == 0) kth_distance_ = candidate.buckets.KthDistanceFrom(reply).value_or(0);
  bool progress = false;
  for (const auto& [record, endpoint, subnet] : Vet(asked, reply)) {
    progress |= Add(path, record, endpoint);
    // A path that began with nothing, as when one bootnode is all we know, starts from here.
    const auto empty =
        std::ranges::find_if(paths_, [](const Path& p) { return p.candidates.empty(); });
    if (empty != paths_.end() && by_id_.contains(record.id()) &&
        std::erase(path.candidates, by_id_[record.id()]) != 0) {
      Add(*empty, record, endpoint);
    }
  }
  // Only the closest node's word counts: a straggler from further out is expected to add nothing.
  if (!progress && WindowOf(path).members.front() == &candidate) path.stuck = true;
}

void Lookup::Finish() {
  LookupResult result{.requests = requests_,
                      .timeouts = requests_ - answers_,
                      .elapsed = Elapsed(),
                      .trace = trace_};
  for (const Candidate& candidate : candidates_) {
    if (candidate.state != State::kAnswered) continue;
    const auto record = candidate.record.Verify();
    if (record && context_.gate.Passes({*record, candidate.endpoint})) {
      result.closest.push_back({*record, candidate.endpoint});
    }
  }
  std::ranges::sort(result.closest, [&](const Contact& a, const Contact& b) {
    return Closer(target_, a.id(), b.id());
  });
  if (result.closest.size() >= kBucketSize) {
    result.closest.erase(result.closest.begin() + kBucketSize, result.closest.end());
    if (!options_.through)
      context_.NoteKthDistance(XorDistanceOf(target_, result.closest.back().id()));
  }
  std::exchange(done_, nullptr)(result);
}

}  // namespace kadgate::dht
