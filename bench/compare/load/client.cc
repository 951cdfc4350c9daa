#include "bench/compare/load/client.h"

#include <bit>

namespace kadgate::compare {

using wire::MessageType;

Client::Client(Link& link, LoopbackSocket::Host host, const crypto::PrivateKey& key, Record record)
    : link_(link),
      host_(host),
      key_(key),
      record_(std::move(record)),
      codec_(record_.id(), wire::kDefaultProtocolId),
      keys_{link.random.Array<16>(), link.random.Array<16>()} {
  const auto ephemeral = crypto::PrivateKey::Generate(link.random);
  ephemeral_key_ = ephemeral.public_key().Compressed();
  shared_secret_ = ephemeral.Ecdh(link.server.key());
}

void Client::Ping() { Request(MessageType::kPing, wire::Ping{record_.seq()}.Encode().bytes()); }

void Client::FindNode(int distance, std::span<const Record> bucket) {
  expected_ = bucket;
  records_seen_ = 0;
  messages_seen_ = 0;
  Request(MessageType::kFindNode, wire::FindNode{{distance}}.Encode().bytes());
}

void Client::Request(MessageType type, ByteView fields) {
  busy_ = true;
  request_type_ = type;
  request_id_ = {link_.random.Array<8>(), 8};
  request_fields_.assign(fields.begin(), fields.end());
  request_nonce_ = link_.random.Array<12>();
  Send(link_.echo.value_or(*link_.server.udp4()), {type, request_id_, fields}, request_nonce_);
}

void Client::Send(const Endpoint& to, const wire::Message& message, const wire::Nonce& nonce) {
  link_.socket.Send(host_, to,
                    codec_.EncodeMessage(link_.server.id(), link_.random.Array<16>(), nonce,
                                         keys_.initiator, message.Encode().bytes()));
}

Client::Event Client::Receive(ByteView datagram) {
  wire::Packet packet;
  if (codec_.Decode(datagram, packet) != wire::PacketError::kNone) {
    // Our own packet is masked for the server.
    return link_.echo && busy_ ? Finish(true) : Event::kNothing;
  }
  if (packet.kind == wire::PacketKind::kWhoAreYou) {
    if (busy_ && packet.nonce == request_nonce_) Handshake(packet);
    return Event::kChallenged;
  }
  const auto plaintext = codec_.Open(packet, keys_.recipient);
  const auto message = plaintext ? wire::Message::Decode(*plaintext) : std::nullopt;
  if (!message) return Event::kNothing;
  if (!busy_ || message->id != request_id_) {
    Answer(*message);
    return Event::kNothing;
  }
  if (request_type_ == MessageType::kPing) {
    return message->type == MessageType::kPong ? CheckPong(message->fields) : Finish(false);
  }
  return message->type == MessageType::kNodes ? CheckNodes(message->fields) : Finish(false);
}

void Client::Handshake(const wire::Packet& challenge) {
  const NodeId& server = link_.server.id();
  keys_ = wire::DeriveKeys(shared_secret_, record_.id(), server, challenge.header);
  const wire::HandshakeAuth auth{
      key_.Sign(wire::IdProofHash(challenge.header, ephemeral_key_, server)), ephemeral_key_,
      challenge.record_seq < record_.seq() ? record_.encoded() : ByteView()};
  const wire::Message request{request_type_, request_id_, request_fields_};
  link_.socket.Send(
      host_, *link_.server.udp4(),
      codec_.EncodeHandshake(server, link_.random.Array<16>(), link_.random.Array<12>(), auth,
                             keys_.initiator, request.Encode().bytes()));
}

// Enough to stay in the server's table through its revalidation and refresh.
void Client::Answer(const wire::Message& request) {
  const Endpoint server = *link_.server.udp4();  // Even while an echo gets our requests.
  if (request.type == MessageType::kPing) {
    const wire::Pong pong{record_.seq(), server};
    Send(server, {MessageType::kPong, request.id, pong.Encode().bytes()}, link_.random.Array<12>());
  } else if (request.type == MessageType::kFindNode) {
    const auto find = wire::FindNode::Decode(request.fields);
    const wire::Nodes nodes{1,
                            find && find->distances.Contains(0) ? record_.encoded() : ByteView()};
    Send(server, {MessageType::kNodes, request.id, nodes.Encode().bytes()},
         link_.random.Array<12>());
  }
}

Client::Event Client::CheckPong(ByteView fields) {
  const auto pong = wire::Pong::Decode(fields);
  return Finish(pong && pong->record_seq == link_.server.seq() &&
                pong->observed == link_.socket.EndpointOf(host_));
}

Client::Event Client::CheckNodes(ByteView fields) {
  const auto nodes = wire::Nodes::Decode(fields);
  if (!nodes) return Finish(false);
  for (wire::RlpReader records(nodes->records); records.more();) {
    const ByteView encoded = records.Item();
    if (expected_.empty()) {
      records_seen_ = records_seen_ << 1 | 1;
      continue;
    }
    const auto match = std::ranges::find_if(
        expected_, [&](const Record& record) { return Equal(record.encoded(), encoded); });
    const uint32_t bit = 1U << (match - expected_.begin());
    if (match == expected_.end() || (records_seen_ & bit) != 0) return Finish(false);
    records_seen_ |= bit;
  }
  if (++messages_seen_ < nodes->total) return Event::kNothing;
  return Finish(std::popcount(records_seen_) == (expected_.empty() ? 16 : std::ssize(expected_)));
}

Client::Event Client::Finish(bool right) {
  busy_ = false;
  return right ? Event::kRightReply : Event::kWrongReply;
}

}  // namespace kadgate::compare
