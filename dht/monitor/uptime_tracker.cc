#include "dht/monitor/uptime_tracker.h"

#include "dht/crawl/crawled_nodes.h"

namespace kadgate::dht {
namespace {

using std::chrono::milliseconds;
using std::chrono::seconds;

// A false departure once in a million checks, even where each needs a handshake.
constexpr LossMeter::Persistence kBeforeLeaving = {
    .packets = 4, .chance = 1e-6, .least = 6, .most = 200};
constexpr int kSuddenWeight = 16;

// With the above, a client that restarts within a minute has not left.
constexpr Duration kLongestRetryGap = seconds(10);

// After that, only a crawl finds a node again.
constexpr Duration kForgetAfter = std::chrono::hours(24);

// Checks fall due together, since waking up costs more than a PING.
using Grain = std::chrono::duration<int64_t, std::ratio<1, 40>>;

constexpr int kMaxChecksInATurn = 48;
constexpr Duration kStep = milliseconds(1);
constexpr Time kNoTurn = Time::max();

}  // namespace

UptimeTracker::UptimeTracker(const Parts& parts, Pacing& pacing, Duration interval,
                             const MonitorEvents& events)
    : parts_(parts),
      pacing_(pacing),
      interval_(interval),
      retry_gap_(std::min(interval / 16, kLongestRetryGap)),
      events_(events),
      link_(now()),
      pump_(parts.env.scheduler, [this] { Pump(); }) {}

void UptimeTracker::Resume(const WatchedNode& node) {
  if (node.record.id() == parts_.local.id() || entries_.contains(node.record.id())) return;
  Entry& entry =
      *(entries_[node.record.id()] = std::make_unique<Entry>(
            Entry{{node.record, node.endpoint}, now() - node.steady_for, now() - node.silent_for}));
  if (node.live) SetLive(entry, true);
  Schedule(entry, now() + Duration(parts_.env.random.Below(interval_.count())));
}

const UptimeTracker::Entry* UptimeTracker::Find(const NodeId& id) const {
  const auto found = entries_.find(id);
  return found == entries_.end() ? nullptr : found->second.get();
}

Duration UptimeTracker::lag() const {
  return turns_.empty() ? Duration() : std::max(Duration(), now() - turns_.top().due);
}

bool UptimeTracker::cut_off() const {
  return link_.IsDown(now(), kBeforeLeaving.least * parts_.config.request_timeout);
}

void UptimeTracker::NoteAnswer(const Contact& peer) {
  link_.NoteAnswer(peer, now());
  if (!entries_.contains(peer.id())) {
    if (entries_.size() >= CrawledNodes::kMaxRecords) return;
    entries_[peer.id()] = std::make_unique<Entry>(Entry{peer});
  }
  Entry& entry = *entries_[peer.id()];
  entry.last_answer = now();
  // A crawl's answer alone says nothing of loss, since the crawler insists.
  if (entry.live && (entry.in_flight || entry.misses > 0)) {
    loss_.Note(2, entry.misses);
    sudden_loss_.Note(2 * kSuddenWeight, entry.misses * kSuddenWeight);
  }
  const bool was_silent = std::exchange(entry.silences, 0) > 0;
  entry.misses = 0;
  entry.unjudged = false;

  // A node that answers at two endpoints stays at the first, as long as its record has that.
  const bool newer = peer.record.seq() > entry.contact.record.seq();
  if (newer) entry.contact.record = peer.record;
  const bool moved = peer.endpoint != entry.contact.endpoint &&
                     (!entry.live || was_silent || !entry.contact.endpoint_in_record());
  if (moved) {
    parts_.sessions.Forget(entry.contact.key());
    if (entry.live) link_.Count(entry.contact.endpoint.ip, -1);
    if (entry.live) link_.Count(peer.endpoint.ip, 1);
    entry.contact.endpoint = peer.endpoint;
  }
  if (entry.live) {
    if (newer || moved) Tell(events_.on_updated, entry);
    return;
  }
  entry.since = now();
  SetLive(entry, true);
  if (!entry.in_flight) Schedule(entry, now() + GapFor(entry));
  Tell(events_.on_joined, entry);
}

void UptimeTracker::SetLive(Entry& entry, bool live) {
  entry.live = live;
  live_ += live ? 1 : -1;
  link_.Count(entry.contact.endpoint.ip, live ? 1 : -1);
}

void UptimeTracker::Tell(const std::function<void(const WatchedNode&)>& event,
                         const Entry& entry) const {
  if (!event) return;
  event({entry.contact.record, entry.contact.endpoint, entry.live,
         entry.live ? now() - entry.since : Duration(), now() - entry.last_answer});
}

void UptimeTracker::Schedule(Entry& entry, Time due) {
  entry.due = std::chrono::ceil<Grain>(due);
  turns_.push({entry.due, entry.contact.id()});
  pump_.StartBy(entry.due);
}

// A node is likely to stay as it is for about as long as it has been so. The gap falls a little
// short by chance, which spreads the checks and leaves time to wait for a turn.
Duration UptimeTracker::GapFor(const Entry& entry) {
  const Duration gap = entry.live
                           ? std::clamp((now() - entry.since) / 2,
                                        std::max<Duration>(interval_ / 10, seconds(1)), interval_)
                           : std::max(interval_, (now() - entry.last_answer) / 2);
  return gap - gap / 20 - Duration(parts_.env.random.Below(gap.count() / 8));
}

void UptimeTracker::Pump() {
  const Pacer& pacer = pacing_.pacer();
  for (int checks = 0; checks < kMaxChecksInATurn && !turns_.empty() && turns_.top().due <= now() &&
                       in_flight_ < pacing_.most_in_flight() && pacer.next_opening() <= now();) {
    const Turn turn = turns_.top();
    turns_.pop();
    const auto found = entries_.find(turn.id);
    if (found == entries_.end() || found->second->due != turn.due) continue;
    ++checks;
    Check(*found->second);
  }
  if (turns_.empty() || in_flight_ >= pacing_.most_in_flight()) return;
  // The crawler comes one step after an opening.
  yielding_ = sharing_ && !yielding_;
  const Time opening = pacer.next_opening() + (yielding_ ? 2 * kStep : Duration());
  pump_.StartAt(std::max({turns_.top().due, opening, now() + kStep}));
}

void UptimeTracker::Check(Entry& entry) {
  const NodeId id = entry.contact.id();
  if (!entry.live && now() - entry.last_answer > kForgetAfter) return void(entries_.erase(id));
  if (std::exchange(entry.unjudged, false) &&
      link_.WorkedSince(entry.contact.endpoint.ip, entry.asked, now()) &&
      ++entry.misses >=
          std::max(loss_.Attempts(kBeforeLeaving), sudden_loss_.Attempts(kBeforeLeaving))) {
    SetLive(entry, false);
    Schedule(entry, now() + GapFor(entry));
    parts_.sessions.Forget(entry.contact.key());
    return Tell(events_.on_left, entry);
  }
  const Contact peer = WayTo(entry);
  const bool dialable = parts_.addresses.CanDial(peer.endpoint);
  const bool open = parts_.sessions.StateOf(peer.key()) == Sessions::State::kOpen;
  if (const auto later = pacing_.pacer().Book(peer.endpoint, open ? 1 : 2); later && dialable) {
    return Schedule(entry, *later);
  }
  entry.asked = now();
  entry.due = kNoTurn;
  entry.in_flight = true;
  ++in_flight_;
  if (!dialable) return OnSilence(id);
  parts_.gate.Admit(peer, lifetime_.Guard([this, id](const std::optional<Admitted>& pass) {
    pass ? Ping(pass->contact()) : OnSilence(id);
  }));
}

// A node that is silent may have moved to where its record now says, or have lost one family.
Contact UptimeTracker::WayTo(const Entry& entry) {
  const Contact& known = entry.contact;
  if (entry.silences % 3 != 2) return known;
  const AddressPolicy& addresses = parts_.addresses;
  if (known.endpoint_in_record()) return addresses.OtherWay(known).value_or(known);
  return {known.record,
          addresses.ChooseRelayed(wire::UnverifiedRecord(known.record), known.endpoint.ip)
              .value_or(known.endpoint)};
}

// After a silence the gap is spent listening, since our own queue may be longer than the timeout.
void UptimeTracker::Ping(const Contact& peer) {
  const Entry& entry = *entries_.at(peer.id());
  const Duration patience =
      parts_.config.request_timeout + (entry.live && entry.silences > 0 ? retry_gap_ : Duration());
  parts_.client.Ping(peer, {.timeout = patience, .attempts = 1, .either_family = false},
                     lifetime_.Guard([this, peer](const PingResult& result) {
                       if (result.outcome != Outcome::kAnswered) return OnSilence(peer.id());
                       OnPong(peer, result.pong.record_seq);
                     }));
}

UptimeTracker::Entry& UptimeTracker::FinishCheck(const NodeId& id) {
  if (in_flight_-- >= pacing_.most_in_flight()) pump_.StartBy(now());
  Entry& entry = *entries_.at(id);
  entry.in_flight = false;
  return entry;
}

void UptimeTracker::OnPong(const Contact& peer, uint64_t seq) {
  NoteAnswer(peer);
  Entry& entry = FinishCheck(peer.id());
  Schedule(entry, entry.asked + GapFor(entry));
  if (seq <= entry.contact.record.seq()) return;
  parts_.client.FetchRecord(peer,
                            lifetime_.Guard([this, peer](const std::optional<Record>& record) {
                              if (record) NoteAnswer({*record, peer.endpoint});
                            }));
}

void UptimeTracker::OnSilence(const NodeId& id) {
  Entry& entry = FinishCheck(id);
  const bool answered_meanwhile = entry.last_answer > entry.asked;
  entry.silences += answered_meanwhile ? 0 : 1;
  if (!entry.live || answered_meanwhile) return Schedule(entry, entry.asked + GapFor(entry));
  entry.unjudged = true;
  const IpAddress& ip = entry.contact.endpoint.ip;
  // The rest of the gap, and at least the time that a probe of the link needs.
  Duration wait =
      std::max(entry.asked + retry_gap_ - now(), std::min<Duration>(retry_gap_, seconds(1)));
  if (!link_.WorkedSince(ip, entry.asked, now())) {
    link_.NoteSilence(ip, now());
    const auto probe_peer = link_.PickProbePeer(entry.contact, now());
    const auto found = probe_peer ? entries_.find(*probe_peer) : entries_.end();
    if (found != entries_.end() && !found->second->in_flight) Schedule(*found->second, now());
    // While the link is down, nodes are asked no more often than when all is well.
    if (!link_.WorkedSince(ip, now() - 2 * kLongestRetryGap, now()) && cut_off()) {
      wait = GapFor(entry);
    }
  }
  Schedule(entry, now() + wait);
}

}  // namespace kadgate::dht
