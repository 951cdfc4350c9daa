#include "tests/dht/support/puppet.h"

namespace kadgate::test {

using wire::MessageType;

Endpoint At(const std::string& text) { return Endpoint::Parse(text, 9000).value(); }

Record RecordAt(const crypto::PrivateKey& key, const Endpoint& endpoint, uint64_t seq,
                wire::RecordEntries entries) {
  wire::SetEndpoint(entries, endpoint);
  return wire::SignRecord(key, seq, entries).value();
}

crypto::PrivateKey KeyAt(sim::Network& network, const NodeId& id, int distance) {
  while (true) {
    const auto key = crypto::PrivateKey::Generate(network.random());
    if (LogDistance(id, wire::NodeIdOf(key.public_key())) == distance) return key;
  }
}

dht::PingResult Ping(sim::Network& network, sim::Host& from, const dht::Contact& to) {
  std::optional<dht::PingResult> result;
  from.engine().client().Ping(to, {}, [&](const dht::PingResult& got) { result = got; });
  network.clock().RunUntil([&] { return result.has_value(); }, minutes(1));
  return result.value();
}

dht::NodesResult FindNode(sim::Network& network, sim::Host& from, const dht::Contact& to,
                          const wire::DistanceList& distances) {
  std::optional<dht::NodesResult> result;
  from.engine().client().FindNode(to, distances, {}, [&](const auto& got) { result = got; });
  network.clock().RunUntil([&] { return result.has_value(); }, minutes(1));
  return result.value();
}

bool Insert(sim::Host& host, const Record& record) {
  const dht::Contact contact{record, record.udp4() ? *record.udp4() : record.udp6().value()};
  return host.engine().table().Insert(host.engine().gate().Check(contact).value()) != nullptr;
}

bool Lists(sim::Host& host, const NodeId& id) { return host.engine().table().Find(id) != nullptr; }

Puppet::Puppet(sim::Network& network, sim::Host& host, const Endpoint& at)
    : key(crypto::PrivateKey::Generate(network.random())),
      endpoint(at),
      record(RecordAt(key, at)),
      network_(network),
      host_(host),
      codec_(record.id(), wire::kDefaultProtocolId) {
  network.tap = [this, next = network.tap](sim::Datagram& datagram) {
    if (datagram.to != endpoint) return !next || next(datagram);
    network_.clock().Post(network_.conditions.delay,
                          [this, payload = datagram.payload] { Receive(payload); });
    return false;
  };
}

void Puppet::SendRaw(ByteView datagram) {
  network_.Send({endpoint, host_.endpoint(), ToBytes(datagram)});
}

void Puppet::Send(MessageType type, const wire::RequestId& id, const wire::RlpWriter& fields) {
  SendPlaintext(wire::Message{type, id, fields.bytes()}.Encode().bytes());
}

void Puppet::SendPlaintext(ByteView plaintext) {
  crypto::Random& random = network_.random();
  SendRaw(codec_.EncodeMessage(host_.id(), random.Array<16>(), random.Array<12>(),
                               keys_ ? keys_->write : random.Array<16>(), plaintext));
}

void Puppet::SendHandshake(ByteView sent_record, const crypto::PrivateKey& signer) {
  crypto::Random& random = network_.random();
  const auto ephemeral = crypto::PrivateKey::Generate(random);
  const auto point = ephemeral.public_key().Compressed();
  const auto keys = wire::DeriveKeys(ephemeral.Ecdh(host_.options.key->public_key()), record.id(),
                                     host_.id(), host_challenge_);
  keys_ = {keys.initiator, keys.recipient};
  const wire::RlpWriter fields = wire::Ping{record.seq()}.Encode();
  SendRaw(codec_.EncodeHandshake(
      host_.id(), random.Array<16>(), random.Array<12>(),
      {signer.Sign(wire::IdProofHash(host_challenge_, point, host_.id())), point, sent_record},
      keys.initiator, wire::Message{MessageType::kPing, {}, fields.bytes()}.Encode().bytes()));
}

void Puppet::Connect() {
  ForgetKeys();
  SendPlaintext({});
  Settle();
  SendHandshake(record.encoded(), key);
  Settle();
}

size_t Puppet::Count(MessageType type) const {
  return std::ranges::count(heard, type, &Heard::type);
}

void Puppet::Receive(const Bytes& datagram) {
  datagrams.push_back(datagram);
  wire::Packet packet;
  if (codec_.Decode(datagram, packet) != wire::PacketError::kNone) return;
  if (packet.kind == wire::PacketKind::kWhoAreYou) {
    host_challenge_ = ToBytes(packet.header);
    return;
  }
  if (packet.kind == wire::PacketKind::kHandshake && !AcceptHandshake(packet)) return;
  const auto plaintext = keys_ ? codec_.Open(packet, keys_->read) : std::nullopt;
  if (!plaintext) return Challenge(packet.nonce);
  const wire::Message message = wire::Message::Decode(*plaintext).value();
  heard.push_back({message.type, message.id, ToBytes(message.fields)});
  if (manner && message.type == MessageType::kPing) {
    Send(MessageType::kPong, message.id, wire::Pong{record.seq(), host_.endpoint()}.Encode());
  }
}

void Puppet::Challenge(const wire::Nonce& nonce) {
  if (!manner || (own_challenge_ && manner == Manner::kIgnore)) return;
  if (!own_challenge_ || manner == Manner::kReplace) {
    crypto::Random& random = network_.random();
    own_challenge_ = codec_.MakeChallenge(random.Array<16>(), nonce, random.Array<16>(), 0);
  }
  SendRaw(codec_.EncodeWhoAreYou(host_.id(), *own_challenge_));
}

// A wrong answer uses the challenge up, which is the harshest that any implementation is.
bool Puppet::AcceptHandshake(const wire::Packet& packet) {
  const auto challenge = std::exchange(own_challenge_, std::nullopt);
  if (!challenge || !host_.options.key->public_key().Verify(
                        wire::IdProofHash(*challenge, packet.ephemeral_key, record.id()),
                        ToArray<64>(packet.id_signature))) {
    return false;
  }
  const auto keys =
      wire::DeriveKeys(key.Ecdh(crypto::PublicKey::Parse(packet.ephemeral_key).value()), host_.id(),
                       record.id(), *challenge);
  keys_ = {keys.recipient, keys.initiator};
  return true;
}

}  // namespace kadgate::test
