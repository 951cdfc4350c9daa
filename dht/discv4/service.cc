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
      table_(engine.id()),
      answers_pings_(!engine.config().client_only) {
  if (!engine.config().client_only) {
    keeper_.emplace(parts_, transport_, table_).on_peer = [this] {
      if (on_peer) on_peer();
    };
    keeper_->on_discv5_seed = [this](const Record& record) { engine_.Consider({record}); };
  }
  transport_.on_sent = [this](const Endpoint& to) { engine_.address_discovery().OnSent(to); };
  transport_.on_pong = [this](const Neighbour& peer) {
    proofs_.Put({peer.id(), peer.endpoint.ip}, {engine_.env().now(), peer.endpoint.port});
    if (keeper_) keeper_->OnPong(peer);
  };
  engine_.on_foreign = [this](const Endpoint& from, ByteView datagram, const IpAddress& local) {
    return OnDatagram(from, datagram, local);
  };
}

void Service::Join(const std::vector<wire::Enode>& seeds, SeedKind kind) {
  if (keeper_) keeper_->Join(seeds, kind);
}

void Service::Resolve(const Neighbour& peer,
                      std::function<void(bool answered, const std::optional<Record>&)> done) {
  constexpr int kAttempts = 3;
  answers_pings_ = true;
  transport_.Ping(
      peer, kAttempts, [this, peer, done = std::move(done)](const std::optional<Pong>& pong) {
        if (!pong) return done(false, std::nullopt);
        transport_.FetchRecord(peer, kAttempts, [done](const auto& record) { done(true, record); });
      });
}

bool Service::OnDatagram(const Endpoint& from, ByteView datagram, const IpAddress& local) {
  const auto packet = Packet::Parse(datagram);
  if (!packet) return false;
  ++counts_.received;
  const Type type = packet->type;
  if (packet->IsExpired(engine_.env().scheduler.unix_ms() / 1000)) {
    Refuse(Refusal::kExpired);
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
  if (packet.type == Type::kPing) {
    OnPing(peer, packet, local);
  } else if (ProofOf(peer) == nullptr) {
    return Refuse(Refusal::kUnproven);
  } else if (IsLimited(parts_.config.limits, from.ip) && !replays_.MayAnswer(peer.id(), packet)) {
    return Refuse(Refusal::kReplayed);
  } else if (packet.type == Type::kFindNode) {
    SendNeighbours(peer, {crypto::Keccak256({packet.payload})}, local);
  } else {
    transport_.Reply(from, Type::kRecord,
                     wire::discv4::RecordItems(packet.hash(), engine_.record()), local);
  }
  ++counts_.served;
}

// The source may be forged, so our own ping goes out once and is not repeated.
void Service::OnPing(const Neighbour& peer, const Packet& ping, const IpAddress& local) {
  transport_.Reply(peer.endpoint, Type::kPong,
                   wire::discv4::PongItems(peer.endpoint, peer.tcp, ping.hash(),
                                           transport_.expiration(), engine_.record().seq()),
                   local);
  transport_.OnIntroduced(peer);
  if (!keeper_) return;
  const Proof* proof = ProofOf(peer);
  if (proof != nullptr && proof->port == peer.endpoint.port &&
      engine_.env().now() - proof->at < kProofLife / 2) {
    return keeper_->OnCaller(peer, ping.record_seq);
  }
  if (transport_.IsPinging(peer) || transport_.size() >= kMaxCalls) return;
  const auto on_pong = [this, peer](const std::optional<Pong>& pong) {
    if (pong) keeper_->OnCaller(peer, pong->record_seq);
  };
  transport_.Ping(peer, 1, on_pong, local);
}

void Service::SendNeighbours(const Neighbour& to, const NodeId& target, const IpAddress& local) {
  const std::vector<wire::Enode> nodes = ChooseNeighbours(parts_, table_, to.endpoint.ip, target);
  std::span<const wire::Enode> rest = nodes;
  do {
    const auto part = rest.first(std::min(rest.size(), wire::discv4::kMaxNeighboursInPacket));
    transport_.Reply(to.endpoint, Type::kNeighbours,
                     wire::discv4::NeighboursItems(part, transport_.expiration()), local);
    rest = rest.subspan(part.size());
  } while (!rest.empty());
}

}  // namespace kadgate::dht::discv4
