#include "dht/session/requests.h"

#include "base/check.h"

namespace kadgate::dht {
namespace {

// A peer that loses its keys or our packets needs a second or third. More is a loop.
constexpr int kMaxHandshakes = 4;

// The least time that a handshake gets to arrive before another packet follows it.
constexpr Duration kMinHandshakeLead = std::chrono::milliseconds(50);

// Anyone can draw a challenge in a peer's name, so its handshake is not awaited for long.
constexpr Duration kMaxHandshakeWait = std::chrono::milliseconds(500);

// For an adaptive request. A lookup that needs 16 answers then misses one of them once in 200
// times, as far as the most attempts allow. A peer that has challenged us is alive, and is worth
// more.
constexpr LossMeter::Persistence kForSilence = {
    .packets = 2, .chance = 3e-4, .least = 1, .most = 6};
constexpr int kFurtherAttemptsIfAlive = 3;

}  // namespace

// A call has two sides. Its State is where its packet is: a WHOAREYOU puts every call to that peer
// back to kWaiting, but the one that the handshake carries, and so does a wait that ends in
// silence. Its Phase is what that wait is for: while attempts remain, each silence leads to a
// resend, and after the last the call listens until its timeout. The first WHOAREYOU starts the
// attempts over, since it shows that the peer is alive. A call that ends unheard may move to the
// other family.
struct Requests::Call {
  enum class State : uint8_t {
    kWaiting,            // To be sent, or sent again.
    kAwaitingChallenge,  // An unreadable packet went out in its place.
    kSent,
  };

  enum class Phase : uint8_t { kResending, kLastWait };

  Call(Requests& owner, Peer& to)
      : peer(to), timer(owner.env_.scheduler, [&owner, this] { owner.OnTimer(*this); }) {}

  Peer& peer;
  wire::MessageType type{};
  wire::RequestId id;
  Bytes plaintext;
  RequestOptions options;
  ReplyHandler handler;
  State state = State::kWaiting;
  Phase phase = Phase::kResending;
  int missed = 0;
  int handshakes = 0;
  int unanswered = 0;  // Packets since the peer was last heard.
  bool heard = false;  // Some of the reply has come.
  bool paced = false;  // It has been counted as one that waited for its turn.
  FamilyFallback fallback;
  Time sent_at;
  std::vector<wire::Nonce> nonces;
  Timer timer;
};

struct Requests::Peer {
  Peer(Requests& owner, Recipient recipient)
      : to(std::move(recipient)),
        timer(owner.env_.scheduler, [&owner, this] { owner.Pump(*this); }) {}

  Recipient to;
  std::vector<std::unique_ptr<Call>> calls;
  std::optional<Time> last_sent;
  Time next_turn;
  uint64_t sent = 0;  // Packets, other than handshakes.

  // The last challenge, our answer, the call inside it, and how long it gets to arrive.
  Bytes challenge;
  Bytes handshake;
  wire::RequestId carried;
  uint64_t sent_before_handshake = 0;
  Duration lead{};

  Timer timer;
};

Requests::Requests(const Environment& env, const Config& config, AddressPolicy& addresses,
                   const Gate& gate, Sessions& sessions, const Record& local, Stats& stats)
    : env_(env),
      config_(config),
      addresses_(addresses),
      gate_(gate),
      sessions_(sessions),
      local_(local),
      stats_(stats),
      pacer_(env) {}

Requests::~Requests() = default;

void Requests::Start(const Recipient& to, wire::MessageType type, const wire::RlpWriter& fields,
                     RequestOptions options, ReplyHandler handler) {
  if (!wire::Fits(fields) || size_ >= capacity_) {
    const Outcome outcome = wire::Fits(fields) ? Outcome::kBusy : Outcome::kTooLarge;
    env_.scheduler.Post({}, lifetime_.Guard([outcome, on_end = std::move(handler.on_end)] {
      on_end(outcome, {});
    }));
    return;
  }
  if (options.timeout <= Duration()) options.timeout = config_.request_timeout;
  if (options.adaptive) options.resend_after = round_trips_.patience();
  if (options.resend_after <= Duration()) options.resend_after = options.timeout;
  options.resend_after = std::min(options.resend_after, options.timeout);

  // A verdict is for one IP, so behind a gate it is the gate that tries the other family.
  options.either_family &= gate_.is_open();
  const bool free_to_move =
      options.either_family && sessions_.StateOf(to.key()) == Sessions::State::kNone;
  const auto movable = free_to_move ? to.contact() : std::nullopt;
  Call& call = movable ? AddCall(addresses_.BestWay(*movable)) : AddCall(to);
  call.type = type;
  call.id = {env_.random.Array<8>(), 8};
  call.plaintext = ToBytes(wire::Message{type, call.id, fields.bytes()}.Encode().bytes());
  call.options = std::move(options);
  call.handler = std::move(handler);
  call.timer.Start(call.options.resend_after);
  ++stats_.requests_made;
  Pump(call.peer);
}

Requests::Call& Requests::AddCall(const Recipient& to) {
  std::unique_ptr<Peer>& peer = peers_[to.key()];
  if (!peer) peer = std::make_unique<Peer>(*this, to);
  if (const auto record = to.record()) peer->to.KeepIfNewer(*record);
  ++size_;
  return *peer->calls.emplace_back(std::make_unique<Call>(*this, *peer));
}

// Sends whatever may be sent to `peer` now.
void Requests::Pump(Peer& peer) {
  const Sessions::State session = sessions_.StateOf(peer.to.key());
  for (const auto& call : peer.calls) {
    if (session == Sessions::State::kOpen) {
      if (call->state != Call::State::kSent && !AwaitTurn(*call, session)) Transmit(*call, session);
    } else if (call->state == Call::State::kWaiting) {
      if (!peer.last_sent && AwaitHandshake(*call)) continue;
      // After a handshake, waiting calls follow one by one even in silence: the call that it
      // carried may be one that the peer answers late.
      const bool shaken = !peer.handshake.empty();
      const Duration gap = shaken ? peer.lead : call->options.resend_after;
      if (!peer.last_sent || env_.now() >= *peer.last_sent + gap) {
        if (!AwaitTurn(*call, session)) Transmit(*call, session);
      } else if (shaken) {
        peer.timer.StartBy(*peer.last_sent + gap);
      }
    }
  }
}

// TALK in an open session is the application's own traffic, at a rate that it has agreed with its
// peer. The wait for a turn counts against no timeout.
bool Requests::AwaitTurn(Call& call, Sessions::State session) {
  const bool talk = call.type == wire::MessageType::kTalkRequest;
  if (!config_.paced || (talk && session != Sessions::State::kNone)) return false;
  Peer& peer = call.peer;
  if (env_.now() >= peer.next_turn) {
    const auto later = pacer_.Spend(peer.to);
    if (!later) return false;
    peer.next_turn = *later;
  }
  if (!std::exchange(call.paced, true)) ++stats_.requests_paced;
  peer.timer.StartBy(peer.next_turn);
  call.timer.StartAt(peer.next_turn + call.options.resend_after);
  return true;
}

// A peer that we have just challenged will have keys before our packet arrives. sigp and ChainSafe
// drop them, and fail their own request, on a packet that they cannot read.
bool Requests::AwaitHandshake(Call& call) {
  const auto challenged = sessions_.ChallengedAt(call.peer.to.key());
  if (!challenged) return false;
  const Time until = *challenged + std::min({round_trips_.patience(), call.options.timeout / 2,
                                             kMaxHandshakeWait});
  if (env_.now() >= until) return false;
  call.peer.timer.StartBy(until);
  return true;
}

void Requests::Transmit(Call& call, Sessions::State session) {
  const Time now = env_.now();
  Peer& peer = call.peer;
  // If it was the handshake that was lost, the request alone would only draw the challenge again.
  if (session == Sessions::State::kUnconfirmed && call.missed > 0 && call.id == peer.carried &&
      (!config_.paced || !pacer_.Spend(peer.to))) {
    sessions_.SendDatagram(peer.to.endpoint(), peer.handshake);
  }
  const wire::Nonce nonce = sessions_.SendRequest(call.peer.to.key(), call.plaintext);
  ++call.unanswered;
  if (on_sent) on_sent(call.peer.to.endpoint());
  call.nonces.push_back(nonce);
  sent_[nonce] = {&call, now, ++call.peer.sent};
  call.peer.last_sent = call.sent_at = now;
  call.state =
      session == Sessions::State::kNone ? Call::State::kAwaitingChallenge : Call::State::kSent;
  Arm(call);
}

void Requests::Arm(Call& call) {
  RequestOptions& options = call.options;
  if (options.adaptive) {
    options.resend_after =
        std::min(std::max(round_trips_.patience(), call.peer.lead), options.timeout);
  }
  call.timer.StartAt(call.sent_at + options.resend_after);
}

// Until the first, patience was a guess, and a long one.
void Requests::AddRoundTrip(Duration sample) {
  const bool first = !round_trips_.measured();
  round_trips_.Add(sample);
  if (!first) return;
  std::map<wire::Nonce, Call*> waiting;  // In an order that a simulation repeats.
  for (const auto& [nonce, packet] : sent_) {
    const Call& call = *packet.call;
    if (call.options.adaptive && call.state == Call::State::kAwaitingChallenge &&
        call.phase == Call::Phase::kResending) {
      waiting[nonce] = packet.call;
    }
  }
  for (const auto& [nonce, call] : waiting) Arm(*call);
}

// Of each earlier attempt, one packet was lost, and as often as not another had arrived.
void Requests::NoteArrival(Call& call, int packets) {
  const int lost = std::max(std::exchange(call.unanswered, 0) - 1, 0);
  loss_.Note(packets + lost / 2, lost);
}

int Requests::AttemptsFor(const Call& call) const {
  if (!call.options.adaptive) return call.options.attempts;
  return std::max(call.options.attempts, loss_.Attempts(kForSilence)) +
         (call.handshakes > 0 ? kFurtherAttemptsIfAlive : 0);
}

Drop Requests::OnWhoAreYou(const Endpoint& from, const wire::Packet& packet) {
  const auto found = sent_.find(packet.nonce);
  if (found == sent_.end() || found->second.call->peer.to.endpoint() != from) {
    return Drop::kUnexpectedChallenge;
  }
  Call& call = *found->second.call;
  Peer& peer = call.peer;
  const Time now = env_.now();
  const bool repeat = Equal(packet.header, peer.challenge);
  // Packets sent before our handshake draw challenges that it has answered or voided already. A
  // repeat names an old nonce, and counts only if we have sent something since.
  if ((repeat ? peer.sent : found->second.number) <= peer.sent_before_handshake) {
    return Drop::kUnexpectedChallenge;
  }
  if (call.handshakes == kMaxHandshakes) {
    Finish(call, Outcome::kHandshakeFailed);
    return Drop::kUnexpectedChallenge;
  }
  if (repeat) {
    sessions_.SendDatagram(from, peer.handshake);
  } else {
    const Duration round_trip = now - found->second.at;
    peer.lead = std::max(kMinHandshakeLead, round_trip * 3 / 2);
    // A challenge that names an older packet is late, or else repeats one that was lost.
    if (found->second.number == peer.sent || !round_trips_.measured()) {
      AddRoundTrip(round_trip);
    } else if (call.options.adaptive) {
      peer.lead = std::min(peer.lead, 2 * round_trips_.patience());
    }
    SendHandshake(MostUrgent(call), packet);
  }
  NoteArrival(call, 2);
  peer.last_sent = now;
  peer.sent_before_handshake = peer.sent;

  // The peer could read nothing that we sent before, so a new leg starts for every call.
  for (const auto& each : peer.calls) {
    each->state = each->id == peer.carried ? Call::State::kSent : Call::State::kWaiting;
    each->sent_at = now;
    each->unanswered = each->state == Call::State::kSent ? 1 : 0;
    if (each->options.on_challenged) each->options.on_challenged();
    if (each->handshakes == kMaxHandshakes) continue;
    if (each->handshakes++ == 0) {
      each->missed = 0;
      each->phase = Call::Phase::kResending;
    }
    each->options.resend_after =
        std::max(each->options.resend_after, std::min(peer.lead, each->options.timeout));
    each->timer.Start(each->options.resend_after);
  }
  // Not Pump: a repeat leaves a session that crossed with the peer's open, though it is in doubt.
  if (peer.calls.size() > 1 || call.state == Call::State::kWaiting) peer.timer.Start(peer.lead);
  return Drop::kNone;
}

// The peer has read none of our requests, so the handshake may carry any. The others wait a round
// trip more, and the latest lookup is the likeliest to have someone waiting for it.
Requests::Call& Requests::MostUrgent(Call& challenged) {
  Call* urgent = &challenged;
  for (const auto& call : challenged.peer.calls) {
    if (call->options.adaptive && call->phase == Call::Phase::kResending) urgent = call.get();
  }
  return *urgent;
}

void Requests::SendHandshake(Call& call, const wire::Packet& challenge) {
  Peer& peer = call.peer;
  const ByteView record = challenge.record_seq < local_.seq() ? local_.encoded() : ByteView();
  peer.challenge = ToBytes(challenge.header);
  if (wire::kHandshakeOverhead + record.size() + call.plaintext.size() <= wire::kMaxPacketSize) {
    peer.carried = call.id;
    peer.handshake = sessions_.SendHandshake(peer.to, peer.challenge, record, call.plaintext);
    return;
  }
  // The call does not fit beside the proof. A PING opens the session, and the call follows it.
  peer.carried = {env_.random.Array<8>(), 8};
  const wire::RlpWriter fields = wire::Ping{local_.seq()}.Encode();
  const wire::Message ping{wire::MessageType::kPing, peer.carried, fields.bytes()};
  peer.handshake = sessions_.SendHandshake(peer.to, peer.challenge, record, ping.Encode().bytes());
}

bool Requests::OnMessage(const Inbound& inbound) {
  const auto found = peers_.find(inbound.peer.key());
  if (found == peers_.end()) return false;
  Peer& peer = *found->second;
  peer.to.KeepIfNewer(inbound.peer.record);

  const auto match = std::ranges::find_if(
      peer.calls, [&](const auto& call) { return call->id == inbound.message.id; });
  if (match == peer.calls.end()) {
    Pump(peer);  // The message shows that the session is open.
    return false;
  }
  Call& call = **match;
  call.state = Call::State::kSent;
  call.fallback.OnAnswer(addresses_, inbound.peer);
  Pump(peer);
  const auto progress = call.handler.on_message(inbound);
  if (progress != ReplyHandler::Progress::kIgnored) {
    NoteArrival(call, std::exchange(call.heard, true) ? 1 : 2);
  }
  if (progress == ReplyHandler::Progress::kComplete) {
    const Duration round_trip = env_.now() - call.sent_at;
    // A reply after a resend may be to either packet, and TALK includes the handler's own time.
    if (call.missed == 0 && call.type != wire::MessageType::kTalkRequest) {
      AddRoundTrip(round_trip);
    }
    Finish(call, Outcome::kAnswered, round_trip);
  } else if (progress == ReplyHandler::Progress::kMore && call.options.adaptive) {
    call.timer.Start(call.options.resend_after / 2);  // The parts were sent together.
  }
  return progress != ReplyHandler::Progress::kIgnored;
}

void Requests::OnTimer(Call& call) {
  const RequestOptions& options = call.options;
  if (call.heard && call.unanswered == 0) loss_.Note(0, 1);
  if (call.heard && options.adaptive) return Finish(call, Outcome::kTimedOut);
  const Duration last_wait = options.timeout - options.resend_after;
  const bool last = ++call.missed >= AttemptsFor(call);
  if (call.phase == Call::Phase::kLastWait || (last && last_wait <= Duration())) {
    if (!TryOtherFamily(call)) Finish(call, Outcome::kTimedOut);
    return;
  }
  if (last) call.phase = Call::Phase::kLastWait;
  call.timer.Start(last ? last_wait : options.resend_after);
  if (!last) {
    call.state = Call::State::kWaiting;
    Pump(call.peer);
  }
  if (options.on_overdue) options.on_overdue(last);
}

// Records with invented first addresses would otherwise all lead to a victim's second.
bool Requests::MayFallBackTo(const IpAddress& ip) {
  return !IsLimited(config_.limits, ip) || addresses_.HasAnsweredSecondTry(ip) ||
         fall_backs_.Take(ip, env_.now());
}

bool Requests::TryOtherFamily(Call& call) {
  const auto asked = call.peer.to.contact();
  if (!call.options.either_family || call.heard || !asked) return false;
  // An application's request that may have been handled is not sent again behind its back.
  if (call.type == wire::MessageType::kTalkRequest && call.state == Call::State::kSent)
    return false;
  const auto other = call.fallback.Next(addresses_, *asked);
  if (!other || !MayFallBackTo(other->endpoint.ip)) return false;
  Call& next = AddCall(*other);
  next.type = call.type;
  next.id = call.id;
  next.plaintext = std::move(call.plaintext);
  next.handler = std::move(call.handler);
  // It is most likely dead, and whoever waited for it has gone on already.
  next.options = {call.options.timeout, call.options.resend_after,
                  std::min(call.options.attempts, 2)};
  next.fallback = call.fallback;
  next.timer.Start(next.options.resend_after);
  Remove(call);
  Pump(next.peer);
  return true;
}

void Requests::Remove(Call& call) {
  Peer& peer = call.peer;
  for (const wire::Nonce& nonce : call.nonces) sent_.erase(nonce);
  std::erase_if(peer.calls, [&](const auto& each) { return each.get() == &call; });
  --size_;
  if (peer.calls.empty()) {
    peers_.erase(PeerKey(peer.to.key()));
  } else {
    Pump(peer);
  }
  KADGATE_INVARIANT(peers_.size() <= size_ && (size_ > 0 || sent_.empty()));
}

void Requests::Finish(Call& call, Outcome outcome, Duration round_trip) {
  auto contact = call.peer.to.contact();
  if (const auto own = sessions_.OwnRecordOf(call.peer.to.key()); own && contact) {
    contact->record = *own;
  }
  if (!contact && sessions_.ForgetIfWithoutRecord(call.peer.to.key())) outcome = Outcome::kNoRecord;
  const auto on_end = std::move(call.handler.on_end);
  const bool alive = outcome == Outcome::kAnswered || call.heard;
  Remove(call);
  if (outcome != Outcome::kAnswered) ++stats_.requests_failed;
  const auto& observer = alive ? on_answer : on_silence;
  if (observer && contact) observer(*contact);
  on_end(outcome, round_trip);
}

}  // namespace kadgate::dht
