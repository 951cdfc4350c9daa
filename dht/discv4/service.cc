#include "dht/discv4/service.h"

#include "crypto/keccak.h"
#include "dht/discv4/neighbours.h"

namespace kadgate::dht::discv4 {
namespace {

// The specification has 12 hours, but geth relies on a proof for 24. So a proof is taken for as
// long as that, and renewed on a ping after 12.
constexpr Duration kProofLife = std::chrono::hours(24);
constexpr size_t kMaxProofs = 65536;  // About 140 bytes each.

// Of ours in flight, beyond which callers are not pinged back. The default rate never reaches it.
constexpr size_t kMaxCalls = 8192;

constexpr size_t kMaxEarlySenders = 1024;

}  // namespace

Service::Service(Engine& engine, const crypto::PrivateKey& key, const Rate& rate)
    : engine_(engine),
      parts_{engine.env(),   engine.config(),   engine.record(),          engine.addresses(),
             engine.bans(),  engine.sessions(), engine.requests().loss(), engine.liveness(),
             engine.table(), engine.pool()},
      transport_(parts_, key),
      requests_(engine.env().scheduler, engine.config().limits, rate,
                [this](const Endpoint& from, ByteView datagram, const IpAddress& local) {
                  OnRequest(from, Packet::Parse(datagram).value(), local);
                }),
      proofs_(kMaxProofs),
      early_(kMaxEarlySenders),
      clock_(engine.env().scheduler),
      table_(engine.id()),
      answers_pings_(!engine.config().client_only) {
  if (!engine.config().client_only) {
    keeper_.emplace(parts_, transport_, table_).on_peer = [this] {
      if (on_peer) on_peer();
    };
    keeper_->on_discv5_seed = [this](const Record& record) { engine_.Consider({record}); };
    health_.emplace(engine.env(), transport_, clock_, table_, *keeper_);
    engine_.on_seed = [this](const Contact& seed, SeedKind kind) {
      if (kind != SeedKind::kStored) Join({wire::Enode::Of(seed.record, seed.endpoint)}, kind);
    };
  }
  transport_.on_sent = [this](const Endpoint& to) { engine_.address_discovery().OnSent(to); };
  transport_.on_pong = [this](const Neighbour& peer) { OnPong(peer); };
  engine_.on_foreign = [this](const Endpoint& from, ByteView datagram, const IpAddress& local) {
    return OnDatagram(from, datagram, local);
  };
}

Service::~Service() {
  engine_.on_foreign = nullptr;
  engine_.on_seed = nullptr;
}

void Service::Join(const std::vector<wire::Enode>& seeds, SeedKind kind) {
  if (keeper_) keeper_->Join(seeds, kind);
}

void Service::RemoveSeed(const PeerKey& seed) {
  if (keeper_) keeper_->RemoveSeed(seed);
}

void Service::Regroup() {
  if (keeper_) keeper_->Regroup();
}

void Service::Ping(const Neighbour& peer, std::function<void(const absl::StatusOr<Pong>&)> done) {
  PingOrDiagnose(transport_, clock_, peer, std::move(done));
}

void Service::Resolve(const Neighbour& peer,
                      std::function<void(const absl::StatusOr<Record>&)> done) {
  constexpr int kAttempts = 3;
  answers_pings_ = true;
  Ping(peer, [this, peer, done = std::move(done)](const absl::StatusOr<Pong>& pong) {
    if (!pong.ok()) return done(pong.status());
    transport_.FetchRecord(peer, kAttempts, [done](const std::optional<Record>& record) {
      if (record) return done(*record);
      done(absl::NotFoundError("the node answers, but gives no record (EIP-868)"));
    });
  });
}

bool Service::OnDatagram(const Endpoint& from, ByteView datagram, const IpAddress& local) {
  const auto packet = Packet::Parse(datagram);
  if (!packet) return false;
  ++counts_.received;
  const Type type = packet->type;
  if (packet->IsExpired(engine_.env().scheduler.unix_ms() / 1000)) {
    Refuse(Refusal::kExpired);
    const ClockCheck::Offset offset = clock_.OffsetOf(packet->expiration);
    transport_.AwaitsReplyFrom(from) ? clock_.Note(from.ip, offset)
                                     : clock_.NoteStranger(from.ip, offset);
  } else if (type == Type::kPong || type == Type::kNeighbours || type == Type::kRecord) {
    if (!transport_.OnReply(from, *packet)) Refuse(Refusal::kUnexpected);
  } else if (type == Type::kPing ? !answers_pings_ : !keeper_) {
    Refuse(Refusal::kUnexpected);
  } else if (!requests_.Offer(from, datagram, local)) {
    Refuse(Refusal::kRateLimited);
  }
  return true;
}

const Service::Proof* Service::ProofOf(const Neighbour& peer) {
  const Proof* proof = proofs_.Use({peer.id(), peer.endpoint.ip});
  return proof != nullptr && engine_.env().now() - proof->at < kProofLife ? proof : nullptr;
}

void Service::OnRequest(const Endpoint& from, const Packet& packet, const IpAddress& local) {
  const auto key = packet.Sender();
  if (!key) return Refuse(Refusal::kBadSignature);
  const Neighbour peer({*key, from, packet.tcp});
  if (peer.id() == engine_.id()) return Refuse(Refusal::kUnexpected);  // Our own, sent back.
  if (engine_.IsBanned({peer.id(), from})) return Refuse(Refusal::kBanned);
  packet.type == Type::kPing ? OnPing(peer, packet, local) : OnQuery(peer, packet, local);
}

// reth, Besu and ethereumjs ask as soon as they have our pong, before they have answered our ping,
// and reth does not ask again. So such a query waits for that answer.
void Service::OnQuery(const Neighbour& peer, const Packet& packet, const IpAddress& local) {
  const bool proven = ProofOf(peer) != nullptr;
  if (!proven && !transport_.IsPinging(peer)) return Refuse(Refusal::kUnproven);
  if (IsLimited(parts_.config.limits, peer.endpoint.ip) && !replays_.MayAnswer(peer.id(), packet)) {
    return Refuse(Refusal::kReplayed);
  }
  const bool for_nodes = packet.type == Type::kFindNode;
  const Query query{packet.type,
                    for_nodes ? crypto::Keccak256({packet.payload}) : ToArray<32>(packet.hash()),
                    local};
  if (proven) return Answer(peer.endpoint, query);
  const PeerKey sender{peer.id(), peer.endpoint};
  EarlyQueries* early = early_.Use(sender);
  if (early == nullptr) early = &early_.Put(sender, {.at = engine_.env().now()});
  (for_nodes ? early->find_node : early->record_request) = query;
}

void Service::OnPong(const Neighbour& peer) {
  const Time now = engine_.env().now();
  proofs_.Put({peer.id(), peer.endpoint.ip}, {now, peer.endpoint.port});
  clock_.NoteAgreement(peer.endpoint.ip);
  if (keeper_) keeper_->OnPong(peer);
  const EarlyQueries* found = early_.Peek({peer.id(), peer.endpoint});
  if (found == nullptr) return;
  const EarlyQueries early = *found;
  early_.Erase({peer.id(), peer.endpoint});
  for (const std::optional<Query>& query : {early.find_node, early.record_request}) {
    if (query && now - early.at <= parts_.config.request_timeout) Answer(peer.endpoint, *query);
  }
}

// The source may be forged, so our own ping goes out once and is not repeated.
void Service::OnPing(const Neighbour& peer, const Packet& ping, const IpAddress& local) {
  transport_.Reply(peer.endpoint, Type::kPong,
                   wire::discv4::PongItems(peer.endpoint, peer.tcp, ping.hash(),
                                           transport_.expiration(), engine_.record().seq()),
                   local);
  ++counts_.served;
  transport_.OnIntroduced(peer);
  if (!keeper_) return;
  const Proof* proof = ProofOf(peer);
  if (proof != nullptr && proof->port == peer.endpoint.port &&
      engine_.env().now() - proof->at < kProofLife / 2) {
    return keeper_->OnCaller(peer, ping.record_seq);
  }
  if (transport_.IsPinging(peer) || transport_.size() >= kMaxCalls) return;
  const auto on_pong = [this, peer, offset = clock_.OffsetOf(ping.expiration)](const auto& pong) {
    if (pong) return keeper_->OnCaller(peer, pong->record_seq);
    if (early_.Peek({peer.id(), peer.endpoint}) != nullptr) Refuse(Refusal::kUnproven);
    early_.Erase({peer.id(), peer.endpoint});
    if (ClockCheck::IsSlow(offset)) clock_.NoteStranger(peer.endpoint.ip, offset);
  };
  transport_.Ping(peer, 1, on_pong, local);
}

void Service::Answer(const Endpoint& to, const Query& query) {
  ++counts_.served;
  if (query.type == Type::kRecordRequest) {
    return transport_.Reply(
        to, Type::kRecord, wire::discv4::RecordItems(query.subject, engine_.record()), query.local);
  }
  const std::vector<wire::Enode> nodes = ChooseNeighbours(parts_, table_, to.ip, {query.subject});
  std::span<const wire::Enode> rest = nodes;
  do {
    const auto part = rest.first(std::min(rest.size(), wire::discv4::kMaxNeighboursInPacket));
    transport_.Reply(to, Type::kNeighbours,
                     wire::discv4::NeighboursItems(part, transport_.expiration()), query.local);
    rest = rest.subspan(part.size());
  } while (!rest.empty());
}

}  // namespace kadgate::dht::discv4
