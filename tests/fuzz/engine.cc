// An engine with topics, and a peer that holds a session with it and says anything at all.

#include "tests/dht/support/puppet.h"
#include "tests/fuzz/driver.h"
#include "topics/messages.h"
#include "topics/service.h"

namespace kadgate::fuzz {
namespace {

using test::Puppet;
using wire::MessageType;

// The first byte of each piece. A message's second byte is its type.
enum Step : uint8_t { kRaw, kRequest, kReply, kWait, kLookUp, kTalk, kForget, kSteps };

constexpr size_t kMaxSteps = 24;

struct Scene {
  explicit Scene(uint8_t mode)
      : scheme(mode % 2 == 0 ? TopicScheme::kTopDisc : TopicScheme::kTicketRadius),
        host(network.Add(Options(scheme))),
        service(host.engine(), scheme),
        peer(network, host, test::At("10.9.9.9")) {
    peer.record = test::RecordAt(peer.key, peer.endpoint, 1, host.options.config.entries);
    peer.manner = Puppet::Manner::kResend;
    peer.Connect();
  }

  static sim::HostOptions Options(TopicScheme scheme) {
    sim::HostOptions options{.endpoints = {test::At("10.0.0.1")}};
    topics::Announce(scheme, options.config).IgnoreError();
    return options;
  }

  void Say(ByteView data, const wire::RequestId& id) {
    if (data.empty() || data.size() > wire::kMaxFieldsSize) return;
    peer.Send(static_cast<MessageType>(data[0]), id, wire::RlpWriter().Raw(data.subspan(1)));
  }

  void Take(uint8_t step, ByteView data) {
    switch (step % kSteps) {
      case kRaw:
        return peer.SendRaw(data);
      case kRequest:
        return Say(data, {});
      case kReply:
        return Say(data,
                   peer.heard.at(peer.heard.size() - 1 - step / kSteps % peer.heard.size()).id);
      case kWait:
        return network.clock().RunFor(test::milliseconds(100 * step));
      case kLookUp:
        tasks = {service.Advertise({}), service.Search({}, [](const Record&) {}),
                 std::make_shared<dht::Lookup>(host.engine().lookups(), NodeId(),
                                               dht::LookupOptions{step % 3}, [](const auto&) {})};
        return;
      case kTalk:
        return host.engine().client().Talk({peer.record, peer.endpoint}, {}, data, {},
                                           [](const auto&) {});
      default:
        peer.ForgetKeys();
    }
  }

  sim::Network network{1, {}, 64};
  const TopicScheme scheme;
  sim::Host& host;
  topics::Service service;
  Puppet peer;
  std::vector<std::shared_ptr<void>> tasks;
};

Bytes Piece(uint8_t step, MessageType type, const wire::RlpWriter& fields) {
  return Input(step, Input(static_cast<uint8_t>(type), fields.bytes()));
}

template <typename Fields>
Bytes Piece(uint8_t step, const Fields& fields) {
  return Piece(step, Fields::kType, fields.Encode());
}

}  // namespace

void Run(uint8_t mode, ByteView data) {
  Scene scene(mode);
  std::vector<Bytes> pieces = Pieces(data);
  pieces.resize(std::min(pieces.size(), kMaxSteps));
  for (const Bytes& piece : pieces) {
    scene.Take(piece[0], ByteView(piece).subspan(1));
    scene.peer.Settle();
  }
  for (const Bytes& datagram : scene.peer.datagrams) {
    Expect(datagram.size() <= wire::kMaxPacketSize, "keeping to the packet size");
  }
  Expect(scene.host.engine().table().size() <= 1, "listing only nodes that have answered");
}

std::vector<Bytes> Seeds() {
  std::vector<Bytes> seeds;
  for (uint8_t mode : {0, 1}) {
    Scene scene(mode);
    const ByteView own = scene.peer.record.encoded();
    const Record other = test::RecordAt(crypto::PrivateKey::Generate(scene.network.random()),
                                        test::At("10.1.1.1"), 1, scene.host.options.config.entries);
    const Bytes ticket(20, 1);
    const wire::RlpWriter nodes = wire::Nodes{1, other.encoded()}.Encode();
    seeds.push_back(InputOfPieces(
        mode, {Piece(kRequest, MessageType::kPing, wire::Ping{9}.Encode()),
               Piece(kReply, MessageType::kNodes, wire::Nodes{1, own}.Encode()),
               Piece(kRequest, MessageType::kFindNode, wire::FindNode{{0, 256}}.Encode()),
               Piece(kRequest, MessageType::kTalkRequest, wire::TalkRequest{}.Encode()),
               Piece(kRequest, topics::RegTopic{{}, own, {}, {{256}}}),
               Piece(kRequest, topics::RegTopic{{}, own, ticket}),
               Piece(kRequest, topics::topdisc::TopicQuery{{}, {256}}),
               Piece(kRequest, topics::radius::TopicQuery{}),
               {kForget},
               {kTalk, 1}}));
    for (uint8_t back = 0; back < 4; ++back) {
      const uint8_t reply = kReply + back * kSteps;
      seeds.push_back(
          InputOfPieces(mode, {{kLookUp},
                               Piece(reply, MessageType::kNodes, nodes),
                               Piece(reply, topics::topdisc::kTopicNodes, nodes),
                               Piece(reply, topics::topdisc::RegConfirmation{1, ticket, 100}),
                               Piece(reply, topics::radius::Ticket{ticket, 1}),
                               {kWait + 2 * kSteps},
                               Piece(reply, topics::radius::RegConfirmation{})}));
    }
  }
  return seeds;
}

}  // namespace kadgate::fuzz
