#include "dht/session/sessions.h"

namespace kadgate::dht {
namespace {

using std::chrono::seconds;

// For this long, further packets draw the same WHOAREYOU, as geth's suite demands. After it they
// draw a new one, since a peer that lost the first may no longer know its nonce.
constexpr Duration kChallengeRepeatTime = seconds(1);

// How long a challenge can be answered. Long enough for a satellite link under load.
constexpr Duration kChallengeLifetime = seconds(5);

// Bounds the curve work for one challenge, yet one forged packet cannot spoil it.
constexpr int kMaxHandshakeAttempts = 2;

constexpr Duration kStragglerTime = seconds(1);

constexpr Duration kReviewInterval = seconds(5);

// A session in which nothing has come for this long is forgotten when the next one is made.
constexpr Duration kIdleTime = std::chrono::hours(1);

void KeepNewer(std::optional<Record>& kept, const std::optional<Record>& other) {
  if (other && (!kept || other->seq() > kept->seq())) kept = other;
}

}  // namespace

Sessions::Sessions(const Environment& env, const Config& config, const crypto::PrivateKey& key,
                   RateLimiter& limiter, Stats& stats, Listener& listener)
    : env_(env),
      key_(key),
      id_(wire::NodeIdOf(key.public_key())),
      limiter_(limiter),
      stats_(stats),
      listener_(listener),
      codec_(id_, config.protocol_id),
      sessions_(config.max_sessions),
      challenges_(config.max_challenges) {}

Drop Sessions::Receive(const Endpoint& from, ByteView datagram, const IpAddress& local) {
  local_ = local;
  wire::Packet packet;
  switch (codec_.Decode(datagram, packet)) {
    case wire::PacketError::kWrongSize:
      return Drop::kWrongSize;
    case wire::PacketError::kWrongProtocol:
      return Drop::kWrongProtocol;
    case wire::PacketError::kMalformedHeader:
      return Drop::kMalformedHeader;
    case wire::PacketError::kNone:
      break;
  }
  if (packet.kind == wire::PacketKind::kWhoAreYou) return listener_.OnWhoAreYou(from, packet);
  if (limiter_.IsBanned(packet.source)) return Drop::kBanned;
  const PeerKey peer{packet.source, from};
  return packet.kind == wire::PacketKind::kMessage ? OnMessagePacket(peer, packet)
                                                   : OnHandshakePacket(peer, packet);
}

Drop Sessions::OnMessagePacket(const PeerKey& peer, const wire::Packet& packet) {
  Session* session = sessions_.Use(peer);
  if (session == nullptr) return SendChallenge(peer, packet.nonce, nullptr);
  if (const auto plaintext = codec_.Open(packet, session->keys.read)) {
    session->confirmed = true;
    return Deliver(peer, *session, *plaintext, false);
  }
  const auto plaintext =
      session->previous ? codec_.Open(packet, session->previous->read) : std::nullopt;
  // The session stays: anyone can forge a packet that does not decrypt.
  if (!plaintext) return SendChallenge(peer, packet.nonce, session);
  // Just after a handshake, this is a packet that was on its way. Later, it is the peer's choice.
  const bool straggler = env_.now() - session->started < kStragglerTime;
  if (!straggler) {
    std::swap(session->keys, *session->previous);
    session->confirmed = true;
  }
  return Deliver(peer, *session, *plaintext, straggler);
}

Drop Sessions::SendChallenge(const PeerKey& peer, const wire::Nonce& nonce,
                             const Session* session) {
  if (!limiter_.AllowChallenge(peer.endpoint.ip)) return Drop::kRateLimited;
  const Time now = env_.now();
  while (challenges_.oldest() != nullptr &&
         now - challenges_.oldest()->issued >= kChallengeLifetime) {
    challenges_.EraseOldest();
  }
  const Challenge* challenge = challenges_.Peek(peer);
  if (challenge == nullptr || now - challenge->issued >= kChallengeRepeatTime) {
    auto record = session != nullptr ? session->record : listener_.KnownRecord(peer.id);
    const auto data = codec_.MakeChallenge(env_.random.Array<16>(), nonce, env_.random.Array<16>(),
                                           record ? record->seq() : 0);
    challenge = &challenges_.Put(peer, {.data = data, .issued = now, .record = std::move(record)});
  }
  ++stats_.challenges_sent;
  SendDatagram(peer.endpoint, codec_.EncodeWhoAreYou(peer.id, challenge->data), local_);
  return Drop::kNone;
}

// `record` comes in as the one we knew, if any, and goes out as the one that was sent, if any.
Drop Sessions::IdentifyInitiator(const wire::Packet& packet, std::optional<Record>& record) {
  if (packet.record.empty()) return record ? Drop::kNone : Drop::kMissingRecord;
  const auto sent = env_.records.Parse(packet.record);
  if (!sent) return Drop::kInvalidRecord;
  if (sent->id() != packet.source) return Drop::kForeignRecord;
  if (!record || !Equal(sent->encoded(), record->encoded())) record = sent->Verify();
  return record ? Drop::kNone : Drop::kInvalidRecord;
}

Drop Sessions::OnHandshakePacket(const PeerKey& peer, const wire::Packet& packet) {
  const Time now = env_.now();
  Challenge* challenge = challenges_.Peek(peer);
  if (challenge == nullptr || now - challenge->issued >= kChallengeLifetime ||
      challenge->attempts == kMaxHandshakeAttempts) {
    return Drop::kUnexpectedHandshake;
  }
  if (!limiter_.AllowHandshake(peer.endpoint.ip)) return Drop::kRateLimited;
  ++challenge->attempts;

  std::optional<Record> record = challenge->record;
  if (const Drop drop = IdentifyInitiator(packet, record); !record || drop != Drop::kNone) {
    return drop;
  }
  const auto ephemeral = crypto::PublicKey::Parse(packet.ephemeral_key);
  if (!ephemeral || !wire::UnverifiedRecord(*record).key().Verify(
                        wire::IdProofHash(challenge->data, packet.ephemeral_key, id_),
                        ToArray<64>(packet.id_signature))) {
    return Drop::kInvalidIdProof;
  }
  const auto keys = wire::DeriveKeys(key_.Ecdh(*ephemeral), peer.id, id_, challenge->data);
  const auto plaintext = codec_.Open(packet, keys.initiator);
  if (!plaintext) return Drop::kUndecryptable;
  challenges_.Erase(peer);
  ++stats_.handshakes_accepted;

  // When two handshakes cross, the peer reads ours after it wrote this one, and geth keeps only the
  // last keys that it saw. So ours stay in use.
  const Session* before = sessions_.Peek(peer);
  const bool crossed =
      before != nullptr && !before->confirmed && now - before->started < kChallengeLifetime;
  Session& session = Install(peer, record, {keys.recipient, keys.initiator});
  if (crossed && session.previous) std::swap(session.keys, *session.previous);
  session.confirmed = true;
  if (!packet.record.empty()) NoteOwnRecord({*record, peer.endpoint});
  return Deliver(peer, session, *plaintext, crossed, true);
}

Drop Sessions::Deliver(const PeerKey& peer, Session& session, ByteView plaintext,
                       bool under_previous, bool greeting) {
  const auto message = wire::Message::Decode(plaintext);
  if (!message) return Drop::kMalformedMessage;
  if (!session.record) session.record = OwnRecordIn(*message, peer.id);
  if (!session.record) return Drop::kMissingRecord;
  const Time now = env_.now();
  const bool review = now >= session.next_review;
  if (review) session.next_review = now + kReviewInterval;
  session.local = local_;
  in_doubt_ = under_previous ? &session : nullptr;
  const Drop drop =
      listener_.OnMessage({{*session.record, peer.endpoint}, *message, review, greeting});
  in_doubt_ = nullptr;
  return drop;
}

std::optional<Record> Sessions::OwnRecordIn(const wire::Message& message,
                                            const NodeId& sender) const {
  const auto nodes = wire::Nodes::Decode(message.fields);
  if (message.type != wire::MessageType::kNodes || !nodes) return std::nullopt;
  const auto first = env_.records.Parse(wire::RlpReader(nodes->records).Item());
  return first && first->id() == sender ? first->Verify() : std::nullopt;
}

Sessions::Session& Sessions::Install(const PeerKey& peer, const std::optional<Record>& record,
                                     const Keys& keys) {
  for (const Session* oldest = sessions_.oldest();
       oldest != nullptr && env_.now() - std::max(oldest->started, oldest->next_review) > kIdleTime;
       oldest = sessions_.oldest()) {
    sessions_.EraseOldest();
  }
  Session session{.record = record, .keys = keys, .started = env_.now()};
  if (const Session* old = sessions_.Peek(peer)) {
    if (old->record_is_own) session.record.reset();
    KeepNewer(session.record, old->record);
    session.previous = old->keys;
    session.counter = old->counter;
  }
  return sessions_.Put(peer, std::move(session));
}

// Should the counter ever wrap, the 64 random bits still keep nonces apart.
wire::Nonce Sessions::NextNonce(Session& session) {
  wire::Nonce nonce;
  StoreBigEndian(++session.counter, std::span(nonce).first(4));
  env_.random.Fill(std::span(nonce).last(8));
  return nonce;
}

Sessions::State Sessions::StateOf(const PeerKey& peer) {
  const Session* session = sessions_.Peek(peer);
  if (session == nullptr) return State::kNone;
  return session->confirmed ? State::kOpen : State::kUnconfirmed;
}

std::optional<Time> Sessions::ChallengedAt(const PeerKey& peer) {
  const Challenge* challenge = challenges_.Peek(peer);
  return challenge != nullptr ? std::optional(challenge->issued) : std::nullopt;
}

wire::Nonce Sessions::SendRequest(const PeerKey& peer, ByteView plaintext) {
  if (Session* session = sessions_.Use(peer)) {
    const wire::Nonce nonce = NextNonce(*session);
    SendSealed(peer, nonce, session->keys.write, plaintext);
    return nonce;
  }
  const wire::Nonce nonce = env_.random.Array<12>();
  SendSealed(peer, nonce, env_.random.Array<16>(), ByteArray<4>{});
  return nonce;
}

void Sessions::SendReply(const PeerKey& peer, ByteView plaintext) {
  Session* session = sessions_.Peek(peer);
  if (session == nullptr) return;
  SendSealed(peer, NextNonce(*session), session->keys.write, plaintext, session->local);
  if (session == in_doubt_ && session->previous) {
    SendSealed(peer, NextNonce(*session), session->previous->write, plaintext, session->local);
  }
}

Bytes Sessions::SendHandshake(const Recipient& peer, ByteView challenge, ByteView record,
                              ByteView plaintext) {
  const auto ephemeral = crypto::PrivateKey::Generate(env_.random);
  const auto point = ephemeral.public_key().Compressed();
  const auto keys = wire::DeriveKeys(ephemeral.Ecdh(peer.public_key()), id_, peer.id(), challenge);
  const wire::HandshakeAuth auth{key_.Sign(wire::IdProofHash(challenge, point, peer.id())), point,
                                 record};
  Session& session = Install(peer.key(), peer.record(), {keys.initiator, keys.recipient});
  const ByteView datagram = codec_.EncodeHandshake(
      peer.id(), env_.random.Array<16>(), NextNonce(session), auth, keys.initiator, plaintext);
  ++stats_.handshakes_started;
  SendDatagram(peer.endpoint(), datagram);
  return ToBytes(datagram);
}

void Sessions::SendSealed(const PeerKey& peer, const wire::Nonce& nonce, const crypto::AesKey& key,
                          ByteView plaintext, const IpAddress& local) {
  SendDatagram(peer.endpoint,
               codec_.EncodeMessage(peer.id, env_.random.Array<16>(), nonce, key, plaintext),
               local);
}

void Sessions::SendDatagram(const Endpoint& to, ByteView datagram, const IpAddress& local) {
  ++stats_.packets_sent;
  stats_.bytes_sent += datagram.size();
  sink_->SendFrom(local, to, datagram);
}

bool Sessions::ForgetIfWithoutRecord(const PeerKey& peer) {
  const Session* session = sessions_.Peek(peer);
  if (session == nullptr || session->record) return false;
  const bool was_open = session->confirmed;
  Forget(peer);
  return was_open;
}

void Sessions::NoteOwnRecord(const Contact& peer) {
  Session* session = sessions_.Peek(peer.key());
  if (session == nullptr) return;
  if (session->record != peer.record) session->record = peer.record;  // Or it stays shared.
  session->record_is_own = true;
}

std::optional<Record> Sessions::OwnRecordOf(const PeerKey& peer) {
  const Session* session = sessions_.Peek(peer);
  return session != nullptr && session->record_is_own ? session->record : std::nullopt;
}

}  // namespace kadgate::dht
