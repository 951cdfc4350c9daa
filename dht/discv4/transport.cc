#include "dht/discv4/transport.h"

namespace kadgate::dht::discv4 {
namespace {

// Sixteen nodes take two packets. Nothing in them names the request, so a forger can use up these.
constexpr int kMaxNeighboursPackets = 4;

// Of one endpoint at once: the node that was there, and one that has taken its place.
constexpr int kMaxPingsToEndpoint = 2;

}  // namespace

uint64_t Transport::expiration(std::chrono::seconds life) const {
  return parts_.env.scheduler.unix_ms() / 1000 + life.count();
}

// What a ping gives as `from`. Besu answers to that IP unless it is unspecified, so ours is named
// only to a peer that could reach it. Before version 26.7.1, Besu cannot read a port of 0.
Endpoint Transport::SourceFor(const IpAddress& peer) const {
  const bool v4 = peer.is_v4();
  const auto named = v4 ? parts_.local.udp4() : parts_.local.udp6();
  if (named && MayRelay(ScopeOf(named->ip), parts_.addresses.ScopeOfPeer(peer))) return *named;
  Endpoint unknown{v4 ? *IpAddress::FromBytes(ByteArray<4>{}) : IpAddress()};
  for (const LocalAddress& each : parts_.config.addresses) {
    const Endpoint bound = each.listening.value_or(each.endpoint);
    if (bound.ip.is_v4() == v4) unknown.port = bound.port;
  }
  return unknown;
}

void Transport::Ping(const Neighbour& to, int attempts,
                     std::function<void(const std::optional<Pong>&)> done, const IpAddress& local) {
  const auto on_end = [done = std::move(done)](const PingOutcome& outcome) { done(outcome.pong); };
  PingFor(kPacketLife, to, attempts, on_end, local);
}

void Transport::PingFor(std::chrono::seconds life, const Neighbour& to, int attempts,
                        std::function<void(const PingOutcome&)> done, const IpAddress& local) {
  const auto items = [this, at = to.endpoint](uint64_t expiration) {
    const auto tcp = wire::FindTcpPort(parts_.local.encoded(), at.ip.is_v4());
    return wire::discv4::PingItems(SourceFor(at.ip), tcp.value_or(0), at, expiration,
                                   parts_.local.seq());
  };
  Start(to, {Type::kPing, items, attempts, life, local}).on_answer =
      [this, to, life, done = std::move(done)](const Answer& answer) {
        const Packet* pong = answer.packet;
        if (pong == nullptr) return done({.other_key = answer.other_key});
        if (on_pong && life == kPacketLife) on_pong(to);
        done({Pong{answer.round_trip, pong->record_seq, pong->observed, pong->expiration}});
      };
}

void Transport::FindNode(const Neighbour& to, const wire::KeyCoordinates& target,
                         std::function<void(const std::vector<wire::Enode>&)> on_nodes) {
  Call& call = Start(to, {Type::kFindNode, std::bind_front(wire::discv4::FindNodeItems, target)});
  call.replies_left = kMaxNeighboursPackets;
  call.on_answer = [on_nodes = std::move(on_nodes)](const Answer& answer) {
    if (answer.packet != nullptr) on_nodes(answer.packet->Neighbours());
  };
}

void Transport::FetchRecord(const Neighbour& to, int attempts,
                            std::function<void(const std::optional<Record>&)> done) {
  Start(to, {Type::kRecordRequest, wire::discv4::RecordRequestItems, attempts}).on_answer =
      [id = to.id(), done = std::move(done)](const Answer& answer) {
        const auto record =
            Record::Decode(answer.packet != nullptr ? answer.packet->payload : ByteView());
        done(record.ok() && record->id() == id ? std::optional(*record) : std::nullopt);
      };
}

void Transport::Reply(const Endpoint& to, Type type, const wire::RlpWriter& items,
                      const IpAddress& local) {
  parts_.sessions.SendDatagram(to, wire::discv4::Seal(key_, type, items), local);
}

Transport::Call& Transport::Start(const Neighbour& to, Request request) {
  Call& call = calls_[to.endpoint].emplace_back(*this, to, std::move(request));
  ++size_;
  Transmit(call);
  return call;
}

// A peer may drop a packet that it has seen, and signatures are deterministic. So each repeat gets
// a later expiration than the packet before it.
void Transport::Transmit(Call& call) {
  const Request& request = call.request;
  call.expiration = std::max(expiration(request.life), call.expiration + 1);
  const Bytes datagram = wire::discv4::Seal(key_, request.type, request.items(call.expiration));
  call.sent.push_back({ToArray<sizeof(crypto::Hash)>(datagram), parts_.env.now()});
  parts_.sessions.SendDatagram(call.peer.endpoint, datagram, request.local);
  if (on_sent) on_sent(call.peer.endpoint);
  call.timer.Start(parts_.config.request_timeout);
}

void Transport::OnTimer(Call& call) {
  if (++call.timeouts < call.request.attempts) return Transmit(call);
  const auto on_answer = std::move(call.on_answer);
  Remove(call);
  on_answer({});
}

void Transport::Remove(const Call& call) {
  const auto found = calls_.find(call.peer.endpoint);
  size_ -= found->second.remove_if([&](const Call& each) { return &each == &call; });
  if (found->second.empty()) calls_.erase(found);
}

const Transport::Sent* Transport::Call::AnsweredBy(const Packet& reply) const {
  if (static_cast<int>(request.type) + 1 != static_cast<int>(reply.type)) return nullptr;
  if (reply.type == Type::kNeighbours) return &sent.back();
  const auto named = std::ranges::find(sent, ToArray<32>(reply.request_hash), &Sent::hash);
  return named != sent.end() ? &*named : nullptr;
}

bool Transport::OnReply(const Endpoint& from, const Packet& packet) {
  const auto found = calls_.find(from);
  if (found == calls_.end()) return false;
  const auto answered = [&](const Call& each) { return each.AnsweredBy(packet) != nullptr; };
  auto call = std::ranges::find_if(found->second, answered);
  if (call == found->second.end()) return false;
  const auto sender = packet.Sender();
  // A packet names no recipient, so those to two keys at one endpoint may be the same.
  const auto own = std::find_if(call, found->second.end(), [&](const Call& each) {
    return sender == each.peer.key && answered(each);
  });
  const bool genuine = own != found->second.end();
  if (genuine) call = own;
  const Duration round_trip = parts_.env.now() - call->AnsweredBy(packet)->at;
  if (genuine) parts_.liveness.link.NoteAnswer(from.ip);
  // Other requests go unanswered until the peer has had our pong, which is no loss.
  if (genuine && packet.type == Type::kPong) parts_.loss.Note(2, call->timeouts);
  const auto on_answer = call->on_answer;
  const bool last = --call->replies_left == 0;
  call->repeated = true;
  if (last) Remove(*call);
  if (genuine) {
    on_answer({&packet, round_trip});
  } else if (last) {
    on_answer({.other_key = sender});
  }
  return genuine;
}

void Transport::OnIntroduced(const Neighbour& peer) {
  const auto found = calls_.find(peer.endpoint);
  if (found == calls_.end()) return;
  for (Call& call : found->second) {
    if (call.request.type != Type::kPing && call.peer.id() == peer.id() &&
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
    if (call.request.type == Type::kPing &&
        (call.peer.id() == peer.id() || ++pings == kMaxPingsToEndpoint)) {
      return true;
    }
  }
  return false;
}

}  // namespace kadgate::dht::discv4
