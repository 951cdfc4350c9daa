#include "dht/crawl/crawler.h"

#include <bit>

#include "base/check.h"

namespace kadgate::dht {
namespace {

using std::chrono::milliseconds;
using Progress = ReplyHandler::Progress;

// Between two turns the loop reads the socket, so replies cannot pile up when the CPU is the limit.
constexpr int kMaxStartsInATurn = 48;
constexpr Duration kTurn = milliseconds(1);

// By the measured loss. A greeting is a packet each way, and a node that has shown life is asked
// for replies of about three. From the third attempt on, the wait is twice as long, for slow links.
constexpr int kAttempts = 3;
constexpr LossMeter::Persistence kGreetings = {
    .packets = 2, .chance = 3e-4, .least = kAttempts, .most = 8};
constexpr LossMeter::Persistence kQuestions = {
    .packets = 4, .chance = 1e-3, .least = 6, .most = 16};

constexpr size_t kMaxSpareEndpoints = 3;

// Longer than the gate's pause after a silence.
constexpr Duration kAdmissionGap = milliseconds(1100);

// Twice what the protocol allows. It bounds the curve work that one request can cost.
constexpr size_t kMaxRecordsRead = 2 * kBucketSize;

// The LogDistance of two IDs by their heads, or 0 where that is below any that we ask for.
int DistanceBetween(uint32_t a, uint32_t b) {
  static_assert(kNearestBucket > wire::kMaxDistance - 32);
  return a == b ? 0 : wire::kMaxDistance - std::countl_zero(a ^ b);
}

// An address in the scope that most of `records` are in, the wider if two are level.
std::optional<IpAddress> TypicalAddress(const std::vector<Record>& records) {
  std::map<Scope, std::pair<size_t, IpAddress>, std::greater<>> scopes;
  for (const Record& record : records) {
    const auto endpoint = record.udp4() ? record.udp4() : record.udp6();
    if (!endpoint || ScopeOf(endpoint->ip) < Scope::kLoopback) continue;
    auto& [count, example] = scopes[ScopeOf(endpoint->ip)];
    ++count;
    example = endpoint->ip;
  }
  const auto most =
      std::ranges::max_element(scopes, {}, [](auto& each) { return each.second.first; });
  return most == scopes.end() ? std::nullopt : std::optional(most->second.second);
}

std::vector<NodeId> NeighboursOf(const CrawledNode& node) {
  std::vector<NodeId> ids;
  ids.reserve(node.neighbours.size());
  for (const CrawledNode* neighbour : node.neighbours) ids.push_back(neighbour->record.id());
  std::ranges::sort(ids);
  ids.erase(std::ranges::unique(ids).begin(), ids.end());
  return ids;
}

}  // namespace

// One reply, as its messages come in.
struct Crawler::Reading {
  CrawledNode& node;
  PeerKey peer;
  ReplyParts parts;
  bool heard = false;
  BucketWalk::Reply reply;
  std::array<const CrawledNode*, kMaxRecordsRead> listed{};
};

Crawler::Crawler(Engine& engine, const CrawlOptions& options, std::function<void()> done,
                 Delegate* delegate)
    : engine_(engine),
      options_(options),
      done_(std::move(done)),
      started_(engine.env().now()),
      delegate_(delegate),
      pacing_(delegate != nullptr ? delegate->pacing()
                                  : own_pacing_.emplace(PacingPartsOf(engine), options)),
      pacer_(pacing_.pacer()),
      pump_(engine.env().scheduler, [this] { Pump(); }) {
  if (delegate != nullptr) crawled_.verify = std::bind_front(&Delegate::Verify, delegate);
  pump_.Start({});
}

void Crawler::Add(const Contact& seed) {
  CrawledNode& node = *crawled_.See(seed.record, engine_.env().now()).node;
  if (engine_.addresses().CanDial(seed.endpoint)) Locate(node, seed.endpoint);
}

void Crawler::Add(const Record& seed) {
  if (seed.id() == engine_.id()) return;
  const CrawledNodes::Sighting seen = crawled_.See(seed, engine_.env().now());
  CrawledNode* node = seen.node;
  if (seen.is_news || node->state == NodeState::kUndialable) {
    if (const auto contact = engine_.addresses().Choose(node->record)) {
      Locate(*node, contact->endpoint);
    }
  }
  if (const auto contact = seen.is_outranked ? engine_.addresses().Choose(seed) : std::nullopt) {
    AddSpareEndpoint(*node, contact->endpoint);
  }
}

void Crawler::AddSeeds(const std::vector<Record>& bootnodes) {
  for (const Record& record : bootnodes) Add(record);
  for (const Contact& seed : engine_.seeds())
    seed.endpoint_in_record() ? Add(seed.record) : Add(seed);
}

// A public node that names a private address in its own record must not have us dial it, so each is
// taken as if a typical node had sent it.
void Crawler::Resume(const std::vector<Record>& records) {
  const auto source = TypicalAddress(records);
  if (!source) return;
  for (const Record& record : records) {
    const CrawledNodes::Sighting seen = crawled_.See(record, engine_.env().now());
    const auto endpoint =
        engine_.addresses().ChooseRelayed(wire::UnverifiedRecord(record), *source);
    if (seen.is_news) Locate(*seen.node, endpoint);
    if (seen.is_outranked) AddSpareEndpoint(*seen.node, endpoint);
  }
}

CrawlResult Crawler::Result() const {
  CrawlResult result{.invalid_records = crawled_.invalid_records(),
                     .elapsed = engine_.env().now() - started_,
                     .coverage = crawled_.Coverage(),
                     .finished = unfinished_ == 0 && !crawled_.full(),
                     .full = crawled_.full()};
  result.nodes.reserve(crawled_.nodes().size());
  for (const CrawledNode& node : crawled_.nodes()) result.nodes.push_back(ResultOf(node));
  return result;
}

kadgate::CrawledNode Crawler::ResultOf(const CrawledNode& node) const {
  TableSample sample = node.sample;
  sample.Settle();
  return {node.record,
          node.state,
          node.complete,
          node.found - started_,
          node.settled - started_,
          node.round_trip,
          NeighboursOf(node),
          node.endpoint,
          sample.checked(),
          sample.silent()};
}

// A node that has not answered gets a fresh start at a new address.
void Crawler::Locate(CrawledNode& node, const std::optional<Endpoint>& endpoint) {
  if (!endpoint || endpoint == node.endpoint || node.state == NodeState::kAnswered ||
      node.record.id() == engine_.id()) {
    return;
  }
  if (delegate_ != nullptr && node.state == NodeState::kUndialable &&
      delegate_->ShouldSkip(node.record)) {
    return crawled_.Set(node, NodeState::kSilent, engine_.env().now());
  }
  const Endpoint before = std::exchange(node.endpoint, *endpoint);
  node.fallback = {};
  node.failures = 0;
  if (node.state == NodeState::kPending) return AddSpareEndpoint(node, before);
  crawled_.Set(node, NodeState::kPending, engine_.env().now());
  ++unfinished_;
  Queue(node);
  pump_.StartBy(engine_.env().now() + kTurn);
}

void Crawler::AddSpareEndpoint(CrawledNode& node, const std::optional<Endpoint>& endpoint) {
  if (!endpoint || endpoint == node.endpoint) return;
  if (node.state != NodeState::kPending) {
    const bool is_skipped = delegate_ != nullptr && delegate_->ShouldSkip(node.record);
    if (node.state != NodeState::kRefused && !is_skipped) Locate(node, endpoint);
    return;
  }
  std::vector<Endpoint>& spare = spare_endpoints_[&node];
  if (spare.size() < kMaxSpareEndpoints && std::ranges::count(spare, *endpoint) == 0) {
    spare.push_back(*endpoint);
  }
}

bool Crawler::TrySpareEndpoint(CrawledNode& node) {
  const auto spare = spare_endpoints_.find(&node);
  if (node.state != NodeState::kPending || spare == spare_endpoints_.end() || spare->second.empty())
    return false;
  node.endpoint = spare->second.back();
  spare->second.pop_back();
  node.failures = 1;  // One attempt less: it is most likely dead.
  return true;
}

// Tables that have been begun are finished before others, so few sessions are in use at once.
void Crawler::Queue(CrawledNode& node) {
  if (node.state == NodeState::kAnswered) return to_read_.push_front(&node);
  // Attempts that only loss calls for go mostly to the dead, so they come after all other work.
  (node.failures < kAttempts ? to_greet_ : to_insist_).push_back(&node);
}

void Crawler::QueueAt(CrawledNode& node, Time time) { waiting_.push({time, ++waits_, &node}); }

void Crawler::Pump() {
  KADGATE_INVARIANT(unfinished_ == backlog() + waiting_.size() + in_flight_);
  if (unfinished_ == 0) return done_();
  const Time now = engine_.env().now();
  // These have queued once already.
  for (; !waiting_.empty() && waiting_.top().until <= now; waiting_.pop()) {
    CrawledNode* node = waiting_.top().node;
    (node->state == NodeState::kAnswered ? to_read_ : to_greet_).push_front(node);
  }
  const size_t most = pacing_.most_in_flight();
  const auto has_work = [&] { return in_flight_ < most && backlog() > 0; };
  // A packet that the pacer holds takes an opening at once. New requests come a moment after it.
  for (int starts = 0; starts < kMaxStartsInATurn && has_work() && pacer_.next_opening() < now;) {
    auto& queue = !to_greet_.empty() ? to_greet_ : !to_read_.empty() ? to_read_ : to_insist_;
    CrawledNode& node = *queue.front();
    queue.pop_front();
    const size_t before = in_flight_;
    Visit(node);
    starts += in_flight_ > before ? 1 : 0;
  }
  if (has_work()) pump_.StartBy(std::max(now, pacer_.next_opening()) + kTurn);
  if (!waiting_.empty()) pump_.StartBy(waiting_.top().until);
}

void Crawler::Visit(CrawledNode& node) {
  const Contact contact{node.record, node.endpoint};
  const bool open = engine_.sessions().StateOf(contact.key()) == Sessions::State::kOpen;
  if (const auto later = pacer_.Book(contact.endpoint, open ? 1 : 2)) return QueueAt(node, *later);
  ++in_flight_;
  engine_.gate().Passes(contact) ? Ask(node, contact) : SeekVerdict(node, contact);
}

void Crawler::SeekVerdict(CrawledNode& node, const Contact& contact) {
  const auto on_verdict = [this, &node, peer = contact.key()](const std::optional<Admitted>& pass) {
    --in_flight_;
    const Time now = engine_.env().now();
    pump_.StartBy(now + kTurn);
    if (pass) return QueueAt(node, now);
    if (++node.failures < kAttempts) return QueueAt(node, now + kAdmissionGap);
    const bool heard = engine_.sessions().StateOf(peer) == Sessions::State::kOpen;
    if (!heard && (TryOtherFamily(node) || TrySpareEndpoint(node))) return QueueAt(node, now);
    Finish(node, heard ? NodeState::kRefused : NodeState::kSilent);
  };
  engine_.gate().Admit(contact, lifetime_.Guard(on_verdict));
}

void Crawler::Ask(CrawledNode& node, const Contact& contact) {
  const auto reading = std::make_shared<Reading>(Reading{node, contact.key()});
  auto on_records =
      lifetime_.Guard([this](Reading& into, ByteView records) { OnRecords(into, records); });
  auto on_message = [reading, on_records = std::move(on_records)](const Inbound& inbound) {
    const wire::Message& message = inbound.message;
    const auto nodes = wire::Nodes::Decode(message.fields);
    if (message.type != wire::MessageType::kNodes || !nodes) return Progress::kIgnored;
    if (reading->parts.Add(message, nodes->total)) on_records(*reading, nodes->records);
    return reading->parts.progress();
  };
  auto on_end = lifetime_.Guard([this, reading](Outcome outcome, Duration round_trip) {
    OnEnd(*reading, outcome, round_trip);
  });
  // A further attempt is a new request, so that it waits for its turn like any other.
  const int patience = node.failures + 1 >= kAttempts ? 2 : 1;
  engine_.requests().Start(contact, wire::MessageType::kFindNode,
                           wire::FindNode{node.walk.Question()}.Encode(),
                           {.timeout = patience * engine_.config().request_timeout,
                            .attempts = 1,
                            .either_family = false},
                           {std::move(on_message), std::move(on_end)});
}

void Crawler::OnRecords(Reading& reading, ByteView records) {
  const Time now = engine_.env().now();
  CrawledNode& source = reading.node;
  BucketWalk::Reply& reply = reading.reply;
  reading.heard = true;
  if (source.state != NodeState::kAnswered) {
    crawled_.Set(source, NodeState::kAnswered, now);
    source.endpoint = reading.peer.endpoint;
    source.failures = 0;
    source.fallback.OnAnswer(engine_.addresses(), {source.record, source.endpoint});
  }
  std::array<CrawledNodes::Listing, kMaxRecordsRead> listings;
  size_t count = 0;
  for (wire::RlpReader items(records); items.more() && reply.records + count < kMaxRecordsRead;) {
    listings[count++] = crawled_.Expect(items.Item());
  }
  for (const CrawledNodes::Listing& listing : std::span(listings).first(count)) {
    const auto [node, is_news, is_outranked, is_routine, head] = crawled_.See(listing, now);
    const auto earlier = std::span(reading.listed).first(reply.records);
    reading.listed[reply.records++] = node;
    if (node == nullptr) continue;
    if (std::ranges::find(earlier, node) != earlier.end()) {
      reply.repeats = true;
      continue;
    }
    // A record at a distance not asked for is still a signed record, but says nothing of the walk.
    const int distance = DistanceBetween(CrawledNodes::HeadOf(reading.peer.id), head);
    if (source.walk.Asks(distance)) reply.highest = std::max(reply.highest, distance);
    if (node == &source) {
      crawled_.SetOwnRecord(source, listing.encoded);
      engine_.sessions().NoteOwnRecord({source.record, reading.peer.endpoint});
      continue;
    }
    if (options_.keep_neighbours) source.neighbours.push_back(node);
    // Most nodes wait long after their first reply, and would hold their samples meanwhile.
    if (!source.walk.at_start()) source.sample.Add(node);
    if (is_routine) continue;
    node->listed_again = std::exchange(node->listed_once, true);
    if (is_news || node->state == NodeState::kUndialable) {
      Locate(*node, engine_.addresses().ChooseRelayed(wire::UnverifiedRecord(node->record),
                                                      reading.peer.endpoint.ip));
    }
    if (is_outranked && node->state != NodeState::kAnswered) {
      const auto other = wire::UnverifiedRecord::Parse(listing.encoded).value();
      AddSpareEndpoint(*node, engine_.addresses().ChooseRelayed(other, reading.peer.endpoint.ip));
    }
  }
}

void Crawler::OnEnd(const Reading& reading, Outcome outcome, Duration round_trip) {
  CrawledNode& node = reading.node;
  BucketWalk::Reply reply = reading.reply;
  LossMeter& loss = engine_.requests().loss();
  // It has challenged us or answered of late, so it is most likely still there.
  if (!reading.heard && node.failures < kAttempts &&
      engine_.sessions().StateOf(reading.peer) != Sessions::State::kNone) {
    loss.Note(0, 1);
  }
  --in_flight_;
  pump_.StartBy(engine_.env().now() + kTurn);
  if (delegate_ != nullptr && reading.heard)
    delegate_->OnAnswer({node.record, reading.peer.endpoint});
  if (outcome == Outcome::kAnswered) {
    if (node.round_trip == Duration() || round_trip < node.round_trip) node.round_trip = round_trip;
    if (node.walk.at_start() && reply.full() && !reply.repeats && reply.highest != 0) {
      crawled_.NoteNeighbourhood(reply.highest);
    }
  } else if (reading.heard && CompletesBucket(reading)) {
    reply = {.records = kBucketSize, .highest = node.walk.nearest()};
    outcome = Outcome::kAnswered;
  } else if (reading.heard && node.failures + 1 >= loss.Attempts(kQuestions)) {
    node.skipped = true;  // Its replies never come whole. Take the part, and go on.
  } else {
    return OnSilence(node, reading.peer);
  }
  // A node that lost a part once gets no second round of attempts for the next.
  node.failures = outcome == Outcome::kAnswered ? 0 : loss.Attempts(kQuestions) - 1;
  partly_read_.erase(&node);
  node.walk.Advance(reply);
  if (!node.walk.done()) return Queue(node);
  if (!node.skipped) crawled_.NoteTableRead(node);
  Finish(node, NodeState::kAnswered);
}

// A bucket cannot be asked for in part, but the parts that came of several replies can add up to
// it.
bool Crawler::CompletesBucket(const Reading& reading) {
  if (reading.node.walk.at_start()) return false;
  std::vector<const CrawledNode*>& known = partly_read_[&reading.node];
  for (const CrawledNode* node : std::span(reading.listed).first(reading.reply.records)) {
    if (node != nullptr && std::ranges::find(known, node) == known.end() &&
        LogDistance(reading.peer.id, node->record.id()) == reading.node.walk.nearest()) {
      known.push_back(node);
    }
  }
  return known.size() >= kBucketSize;
}

void Crawler::OnSilence(CrawledNode& node, const PeerKey& asked) {
  const bool alive = engine_.sessions().StateOf(asked) != Sessions::State::kNone;
  if (asked.endpoint != node.endpoint) {
    engine_.sessions().Forget(asked);
    return Queue(node);
  }
  if (++node.failures < engine_.requests().loss().Attempts(alive ? kQuestions : kGreetings))
    return Queue(node);

  if (!alive && (TryOtherFamily(node) || TrySpareEndpoint(node))) return Queue(node);
  Finish(node, NodeState::kSilent);
}

bool Crawler::TryOtherFamily(CrawledNode& node) {
  if (node.state != NodeState::kPending) return false;
  const auto other = node.fallback.Next(engine_.addresses(), {node.record, node.endpoint});
  if (!other) return false;
  node.endpoint = other->endpoint;
  node.failures = 1;  // One attempt less: it is most likely dead.
  return true;
}

// A node that has answered stays so.
void Crawler::Finish(CrawledNode& node, NodeState state) {
  if (node.state != NodeState::kAnswered) crawled_.Set(node, state, engine_.env().now());
  if (delegate_ == nullptr || node.state != NodeState::kAnswered) {
    engine_.sessions().Forget({node.record.id(), node.endpoint});
  }
  node.sample.Settle();
  partly_read_.erase(&node);
  spare_endpoints_.erase(&node);
  --unfinished_;
}

}  // namespace kadgate::dht
