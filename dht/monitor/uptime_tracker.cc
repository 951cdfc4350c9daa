#include "dht/monitor/uptime_tracker.h"

#include "base/check.h"
#include "dht/crawl/crawled_nodes.h"

namespace kadgate::dht {
namespace {

using std::chrono::milliseconds;
using std::chrono::seconds;

// With these two, a client that restarts within a minute has not left.
constexpr int kMissesToLeave = 6;
constexpr Duration kLongestRetryGap = seconds(10);

// After that, only a crawl finds a node again.
constexpr Duration kForgetAfter = std::chrono::hours(24);

// The crawler comes a millisecond after an opening in the pace.
constexpr Duration kYield = milliseconds(2);

// Each attempt is a check of its own, so that it waits for its turn. Checks fall due together,
// since waking up costs more than a PING. A large network has millions of them a day.
Revalidator::Policy MonitorPolicy(Duration retry_gap) {
  return {.attempts = {.packets = 2, .chance = 1, .least = 1, .most = 1},
          .misses = kMissesToLeave,
          .false_death = 1e-8,
          .retry_gaps = {retry_gap, retry_gap},
          .jitter_parts = 8,
          .grain = milliseconds(25)};
}

}  // namespace

UptimeTracker::UptimeTracker(const Parts& parts, Pacing& pacing, Duration interval,
                             const MonitorEvents& events)
    : parts_(parts),
      pacing_(pacing),
      interval_(interval),
      retry_gap_(std::min(interval / 16, kLongestRetryGap)),
      events_(events),
      revalidator_(parts.liveness, MonitorPolicy(retry_gap_), *this) {}

void UptimeTracker::Resume(const WatchedNode& node) {
  const NodeId& id = node.record.id();
  if (id == parts_.local.id() || entries_.contains(id)) return;
  Entry& entry =
      *(entries_[id] = std::make_unique<Entry>(
            Entry{{node.record, node.endpoint}, now() - node.steady_for, now() - node.silent_for}));
  entry.record_is_own = true;
  if (node.live) SetLive(entry, true);
  revalidator_.Add(id, node.endpoint.ip, Duration(parts_.env.random.Below(interval_.count())),
                   node.live ? Revalidator::Status::kAlive : Revalidator::Status::kDead);
}

const UptimeTracker::Entry* UptimeTracker::Find(const NodeId& id) const {
  const auto found = entries_.find(id);
  return found == entries_.end() ? nullptr : found->second.get();
}

bool UptimeTracker::cut_off() const {
  return parts_.liveness.link.IsDown(kMissesToLeave * parts_.config.request_timeout);
}

void UptimeTracker::NoteAnswer(const Contact& peer) {
  const bool is_new = !entries_.contains(peer.id());
  if (is_new) {
    if (entries_.size() >= CrawledNodes::kMaxRecords) return;
    entries_[peer.id()] = std::make_unique<Entry>(Entry{peer});
  }
  Entry& entry = *entries_[peer.id()];
  entry.last_answer = now();
  const bool was_silent = std::exchange(entry.silent, false);
  const bool joins = !entry.live;

  // A node that answers at two endpoints stays at the first, as long as its record has that.
  const bool is_free = joins || was_silent;
  const bool is_own = parts_.sessions.IsOwnRecord(peer);
  const Contact known{entry.contact.record, is_free ? peer.endpoint : entry.contact.endpoint};
  const bool newer = (is_own || !entry.record_is_own) && Supersedes(peer, is_own, known);
  if (newer) entry.contact.record = peer.record;
  entry.record_is_own |= is_own && peer.record == entry.contact.record;
  const bool moved =
      peer.endpoint != entry.contact.endpoint && (is_free || !entry.contact.endpoint_in_record());
  if (moved) {
    parts_.sessions.Forget(entry.contact.key());
    entry.contact.endpoint = peer.endpoint;
  }
  if (joins) {
    entry.since = now();
    SetLive(entry, true);
  }
  if (is_new) {
    revalidator_.Add(peer.id(), peer.endpoint.ip, GapFor(peer.id()));
  } else {
    revalidator_.NoteAnswer(peer.id(), entry.contact.endpoint.ip);
  }
  KADGATE_INVARIANT(revalidator_.size() == entries_.size());
  if (joins || newer || moved) Tell(joins ? events_.on_joined : events_.on_updated, entry);
}

void UptimeTracker::OnDeath(const NodeId& id) {
  Entry& entry = *entries_.at(id);
  SetLive(entry, false);
  parts_.sessions.Forget(entry.contact.key());
  Tell(events_.on_left, entry);
}

void UptimeTracker::SetLive(Entry& entry, bool live) {
  KADGATE_INVARIANT(entry.live != live);
  entry.live = live;
  live_ += live ? 1 : -1;
}

void UptimeTracker::Tell(const std::function<void(const WatchedNode&)>& event,
                         const Entry& entry) const {
  if (!event) return;
  event({entry.contact.record, entry.contact.endpoint, entry.live,
         entry.live ? now() - entry.since : Duration(), now() - entry.last_answer});
}

// A node is likely to stay as it is for about as long as it has been so. The gap falls a little
// short, which leaves time to wait for a turn.
Duration UptimeTracker::GapFor(const NodeId& id) {
  const Entry& entry = *entries_.at(id);
  const Duration gap = entry.live
                           ? std::clamp((now() - entry.since) / 2,
                                        std::max<Duration>(interval_ / 10, seconds(1)), interval_)
                           : std::max(interval_, (now() - entry.last_answer) / 2);
  return gap - gap / 20;
}

bool UptimeTracker::HasRoom() {
  return in_flight_ < pacing_.most_in_flight() && pacing_.pacer().next_opening() <= now();
}

Time UptimeTracker::NextTurn() {
  if (in_flight_ >= pacing_.most_in_flight()) return Time::max();
  yielding_ = sharing_ && !yielding_;
  return pacing_.pacer().next_opening() + (yielding_ ? kYield : Duration());
}

void UptimeTracker::Probe(const NodeId& id, const Revalidator::Check& check) {
  const Entry& entry = *entries_.at(id);
  if (!entry.live && now() - entry.last_answer > kForgetAfter) {
    revalidator_.Remove(id);
    return void(entries_.erase(id));
  }
  FamilyFallback fallback;
  const Contact peer = check.silences % 3 == 2 ? SecondWay(entry.contact, fallback) : entry.contact;
  if (!parts_.addresses.CanDial(peer.endpoint)) {
    // It is not asked at all, so not even on loopback can it leave while nobody else answers.
    if (!parts_.liveness.link.AnyAnsweredWithin(2 * interval_)) {
      return revalidator_.Postpone(id, now() + GapFor(id));
    }
    return revalidator_.Finish(id, Revalidator::Result::kSilent);
  }
  const bool open = parts_.sessions.StateOf(peer.key()) == Sessions::State::kOpen;
  if (const auto later = pacing_.pacer().Book(peer.endpoint, open ? 1 : 2)) {
    return revalidator_.Postpone(id, *later);
  }
  ++in_flight_;
  parts_.gate.Admit(peer,
                    lifetime_.Guard([this, peer, fallback](const std::optional<Admitted>& pass) {
                      if (pass) return Ping(peer, fallback);
                      FinishCheck(peer.id(), Revalidator::ResultOf(parts_.gate.WhyDenied(peer)));
                    }));
}

// A node that is silent may have lost one family, or have moved to where its record now says.
Contact UptimeTracker::SecondWay(const Contact& known, FamilyFallback& fallback) const {
  if (known.endpoint_in_record()) return fallback.Next(parts_.addresses, known).value_or(known);
  return {known.record,
          parts_.addresses.ChooseRelayed(wire::UnverifiedRecord(known.record), known.endpoint.ip)
              .value_or(known.endpoint)};
}

// After a silence the gap is spent listening, since our own queue may be longer than the timeout.
void UptimeTracker::Ping(const Contact& peer, FamilyFallback fallback) {
  const Entry& entry = *entries_.at(peer.id());
  const Duration patience =
      parts_.config.request_timeout + (entry.live && entry.silent ? retry_gap_ : Duration());
  parts_.client.Ping(peer, {.timeout = patience, .attempts = 1, .either_family = false},
                     lifetime_.Guard([this, peer, fallback](const PingResult& result) {
                       if (result.outcome == Outcome::kAnswered) {
                         fallback.OnAnswer(parts_.addresses, peer);
                         OnPong(peer, result.pong.record_seq);
                       }
                       FinishCheck(peer.id(), Revalidator::ResultOf(result.outcome));
                     }));
}

void UptimeTracker::OnPong(const Contact& peer, uint64_t seq) {
  // A crawl may have brought another record since the PING left.
  const Record known = entries_.at(peer.id())->contact.record;
  NoteAnswer({known, peer.endpoint});
  if (seq == known.seq() || seq == 0) return;
  parts_.client.FetchRecord(peer,
                            lifetime_.Guard([this, peer](const std::optional<Record>& record) {
                              if (record) NoteAnswer({*record, peer.endpoint});
                            }));
}

void UptimeTracker::FinishCheck(const NodeId& id, Revalidator::Result result) {
  if (in_flight_-- >= pacing_.most_in_flight()) revalidator_.Resume();
  revalidator_.Finish(id, result);
}

}  // namespace kadgate::dht
