#include "dht/discv4/transport.h"

namespace kadgate::dht::discv4 {
namespace {

constexpr uint64_t kPacketLifeSeconds = 20;  // As in geth.

// Sixteen nodes take two packets. Nothing in them names the request, so a forger can use up these.
constexpr int kMaxNeighboursPackets = 4;

// Of one endpoint at once: the node that was there, and one that has taken its place.
constexpr int kMaxPingsToEndpoint = 2;

}  // namespace

uint64_t Transport::expiration() const {
  return parts_.env.scheduler.unix_ms() / 1000 + kPacketLifeSeconds;
}

void Transport::Ping(const Neighbour& to, int attempts,
                     std::function<void(const std::optional<Pong>&)> done, const IpAddress& local) {
  const Record& own = parts_.local;
  const bool v4 = to.endpoint.ip.is_v4();
  const Endpoint unknown{v4 ? *IpAddress::FromBytes(ByteArray<4>{}) : IpAddress()};
  const auto items = wire::discv4::PingItems((v4 ? own.udp4() : own.udp6()).value_or(unknown),
                                             wire::FindTcpPort(own.encoded(), v4).value_or(0),
                                             to.endpoint, expiration(), own.seq());
  Start(to, Type::kPing, items, attempts, local).on_reply =
      [this, to, done = std::move(done)](const Packet* pong, Duration round_trip) {
        if (pong == nullptr) return done(std::nullopt);
        if (on_pong) on_pong(to);
        done(Pong{round_trip, pong->record_seq, pong->observed});
      };
}

void Transport::FindNode(const Neighbour& to, const wire::KeyCoordinates& target,
                         std::function<void(const std::vector<wire::Enode>&)> on_nodes) {
  Call& call = Start(to, Type::kFindNode, wire::discv4::FindNodeItems(target, expiration()), 1);
  call.replies_left = kMaxNeighboursPackets;
  call.on_reply = [on_nodes = std::move(on_nodes)](const Packet* reply, Duration) {
    if (reply != nullptr) on_nodes(reply->Neighbours());
  };
}

void Transport::FetchRecord(const Neighbour& to, int attempts,
                            std::function<void(const std::optional<Record>&)> done) {
  Start(to, Type::kRecordRequest, wire::discv4::RecordRequestItems(expiration()), attempts)
      .on_reply = [id = to.id(), done = std::move(done)](const Packet* reply, Duration) {
    const auto record = Record::Decode(reply != nullptr ? reply->payload : ByteView());
    done(record.ok() && record->id() == id ? std::optional(*record) : std::nullopt);
  };
}

void Transport::Reply(const Endpoint& to, Type type, const wire::RlpWriter& items,
                      const IpAddress& local) {
  parts_.sessions.SendDatagram(to, wire::discv4::Seal(key_, type, items), local);
}

Transport::Call& Transport::Start(const Neighbour& to, Type type, const wire::RlpWriter& items,
                                  int attempts, const IpAddress& local) {
  Call& call = calls_[to.endpoint].emplace_back(*this, to);
  ++size_;
  call.type = type;
  call.datagram = wire::discv4::Seal(key_, type, items);
  call.local = local;
  call.attempts = attempts;
  Transmit(call);
  return call;
}

void Transport::Transmit(Call& call) {
  parts_.sessions.SendDatagram(call.peer.endpoint, call.datagram, call.local);
  if (on_sent) on_sent(call.peer.endpoint);
  call.sent_at = parts_.env.now();
  call.timer.Start(parts_.config.request_timeout);
}

void Transport::OnTimer(Call& call) {
  if (++call.timeouts < call.attempts) return Transmit(call);
  const auto on_reply = std::move(call.on_reply);
  Remove(call);
  on_reply(nullptr, {});
}

void Transport::Remove(const Call& call) {
  const auto found = calls_.find(call.peer.endpoint);
  size_ -= found->second.remove_if([&](const Call& each) { return &each == &call; });
  if (found->second.empty()) calls_.erase(found);
}

bool Transport::OnReply(const Endpoint& from, const Packet& packet) {
  const auto found = calls_.find(from);
  if (found == calls_.end()) return false;
  const auto call = std::ranges::find_if(found->second, [&](const Call& each) {
    return static_cast<int>(each.type) + 1 == static_cast<int>(packet.type) &&
           (packet.type == Type::kNeighbours ||
            Equal(packet.request_hash, ByteView(each.datagram).first(sizeof(crypto::Hash))));
  });
  if (call == found->second.end()) return false;
  const bool genuine = packet.Sender() == call->peer.key;
  const Duration round_trip = parts_.env.now() - call->sent_at;
  if (genuine) parts_.liveness.link.NoteAnswer(from.ip);
  // Other requests go unanswered until the peer has had our pong, which is no loss.
  if (genuine && packet.type == Type::kPong) parts_.loss.Note(2, call->timeouts);
  const auto on_reply = call->on_reply;
  const bool last = --call->replies_left == 0;
  call->repeated = true;
  if (last) Remove(*call);
  if (genuine || last) on_reply(genuine ? &packet : nullptr, round_trip);
  return genuine;
}

void Transport::OnIntroduced(const Neighbour& peer) {
  const auto found = calls_.find(peer.endpoint);
  if (found == calls_.end()) return;
  for (Call& call : found->second) {
    if (call.type != Type::kPing && call.peer.id() == peer.id() &&
        !std::exchange(call.repeated, true)) {
      Transmit(call);
    }
  }
}

bool Transport::IsPinging(const Neighbour& peer) const {
  const auto found = calls_.find(peer.endpoint);
  if (found == calls_.end()) return false;
  int pings = 0;
  for (const Call& call : found->second) {
    if (call.type == Type::kPing &&
        (call.peer.id() == peer.id() || ++pings == kMaxPingsToEndpoint)) {
      return true;
    }
  }
  return false;
}

}  // namespace kadgate::dht::discv4
