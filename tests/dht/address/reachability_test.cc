// What takes minutes of waiting: a node behind a NAT, among peers that cannot be asked to dial
// back.

#include <gtest/gtest.h>

#include "tests/dht/support/puppet.h"

namespace kadgate::test {
namespace {

using std::chrono::minutes;

class BehindNat : public testing::Test {
 protected:
  BehindNat() {
    network_.tap = [this](sim::Datagram& packet) {
      if (packet.from == kInner) {
        const auto flow = forwarded_flows_.find(packet.to);
        const bool forwarded = flow != forwarded_flows_.end();
        packet.from = {ip_, forwarded ? kInner.port : outer_port_};
        if (forwarded) packet.to = flow->second;
        if (!forwarded) holes_.insert(packet.to);
        return true;
      }
      if (packet.to.ip != ip_) return packet.to.ip != kInner.ip;
      const bool known = holes_.contains(packet.from);
      const bool hole = packet.to.port == outer_port_ && known;
      const bool forwarded = !hole && forward_ && packet.to.port == kInner.port;
      if (forwarded) {
        // Like Linux, it tells a host's second flow from its first by another source port.
        const Endpoint sender = packet.from;
        packet.from.port += known ? 1 : 0;
        forwarded_flows_[packet.from] = sender;
      }
      packet.to = kInner;
      return hole || forwarded;
    };
  }

  sim::Host& AddPeer() {
    sim::Host& peer = network_.Add();
    if (!peers_dial_back_) peer.engine().responder().HandleTalk("kadgate/dialback/1", nullptr);
    if (!peers_.empty()) peer.engine().Join({peers_.front()->record()});
    return *peers_.emplace_back(&peer);
  }

  void Start(size_t peers = 3) {
    while (peers_.size() < peers) AddPeer();
    Wait(seconds(30));
    node_ = &network_.Add({.config = {.addresses = {{kInner}}, .check_reachability = true},
                           .endpoints = {kInner},
                           .log = [this](LogLevel level, std::string_view line) {
                             if (level == LogLevel::kWarning) warnings_.emplace_back(line);
                           }});
    node_->engine().Join({peers_.front()->record()});
    Wait(seconds(20));
  }

  // A newcomer joins every half minute, and calls on whomever it hears of.
  void WaitAmongNewcomers(Duration time) {
    for (Duration waited{}; waited < time; waited += seconds(30)) {
      AddPeer();
      Wait(seconds(30));
    }
  }

  void Wait(Duration time) { network_.clock().RunFor(time); }
  Reachability Verdict() { return node_->engine().address_discovery().status().at(0).reachability; }
  std::optional<Endpoint> Advertised() { return node_->record().udp4(); }

  const Endpoint kInner = At("192.168.1.2:9000");
  IpAddress ip_ = At("11.0.0.1").ip;
  uint16_t outer_port_ = 9000;
  bool forward_ = false;
  bool peers_dial_back_ = false;
  std::set<Endpoint> holes_;
  std::map<Endpoint, Endpoint> forwarded_flows_;  // The sender as the node sees it, and in truth.
  std::vector<std::string> warnings_;
  sim::Network network_;
  std::vector<sim::Host*> peers_;
  sim::Host* node_ = nullptr;
};

TEST_F(BehindNat, WithNoForwardItSaysSoWithinFiveMinutesOnceAndWithdrawsItsAddress) {
  Start();
  EXPECT_EQ(Advertised(), At("11.0.0.1:9000"));
  WaitAmongNewcomers(seconds(270));
  EXPECT_EQ(Verdict(), Reachability::kUnreachable);
  EXPECT_EQ(Advertised(), std::nullopt);
  Wait(minutes(90));
  EXPECT_EQ(Verdict(), Reachability::kUnreachable);
  EXPECT_EQ(node_->engine().table().size(), peers_.size());
  ASSERT_EQ(warnings_.size(), 1);
  EXPECT_NE(warnings_[0].find("Forward UDP port 9000 to 192.168.1.2:9000"), std::string::npos);
}

TEST_F(BehindNat, AKnownPeerThatShakesHandsAgainProvesNothing) {
  Start();
  peers_[1]->Restart();
  ASSERT_EQ(Ping(network_, *peers_[1], {node_->record(), *Advertised()}).outcome,
            dht::Outcome::kAnswered);
  EXPECT_EQ(Verdict(), Reachability::kUnknown);
}

TEST_F(BehindNat, AForwardThatIsAddedLaterIsFoundByTheNextTrial) {
  Start();
  Wait(minutes(5));
  ASSERT_EQ(Verdict(), Reachability::kUnreachable);
  forward_ = true;
  WaitAmongNewcomers(minutes(13));
  EXPECT_EQ(Verdict(), Reachability::kReachable);
  EXPECT_EQ(Advertised(), At("11.0.0.1:9000"));
}

TEST_F(BehindNat, OneStrangerProvesAForwardForGoodInAQuietNetwork) {
  forward_ = true;
  Start();
  WaitAmongNewcomers(seconds(30));
  const Record record = node_->record();
  Wait(minutes(120));
  EXPECT_EQ(Verdict(), Reachability::kReachable);
  EXPECT_EQ(node_->record(), record);
}

TEST_F(BehindNat, ItEndsUpOnTheForwardedPortWhenItsOwnPacketsLeaveFromAnother) {
  forward_ = true;
  outer_port_ = 45056;
  Start();
  WaitAmongNewcomers(minutes(3));
  EXPECT_EQ(Verdict(), Reachability::kReachable);
  EXPECT_EQ(Advertised(), At("11.0.0.1:9000"));
  const Record record = node_->record();
  WaitAmongNewcomers(minutes(15));
  EXPECT_EQ(node_->record(), record);
}

TEST_F(BehindNat, ANewPublicAddressIsInTheRecordWithinAMinuteInNetworksOfAnySize) {
  forward_ = true;
  Start(1);
  int host = 1;
  for (const size_t size : {1, 3, 60}) {
    while (peers_.size() < size) AddPeer();
    WaitAmongNewcomers(size == 1 ? seconds(0) : seconds(30));
    Wait(minutes(3));
    ip_ = At("11.0." + std::to_string(++host) + ".1").ip;
    Wait(seconds(45));
    EXPECT_EQ(Advertised(), (Endpoint{ip_, 9000})) << size;
  }
}

TEST_F(BehindNat, ThreeLiarsAmongManyCannotMoveIt) {
  forward_ = true;
  Start(40);
  for (int round = 0; round < 20; ++round) {
    for (int liar = 0; liar < 3; ++liar) {
      node_->engine().address_discovery().OnVote(peers_[liar]->contact(), At("12.0.0.1:9000"));
    }
    Wait(seconds(5));
    ASSERT_EQ(Advertised(), At("11.0.0.1:9000"));
  }
}

TEST_F(BehindNat, PeersThatDialBackSettleItInSecondsAndNoticeAChangeDespiteLoss) {
  peers_dial_back_ = forward_ = true;
  network_.conditions.loss = 0.1;
  Start();
  Wait(seconds(20));
  EXPECT_EQ(Verdict(), Reachability::kReachable);
  Wait(minutes(120));
  EXPECT_TRUE(warnings_.empty());
  forward_ = false;
  Wait(minutes(15));
  EXPECT_EQ(Verdict(), Reachability::kUnreachable);
  forward_ = true;
  Wait(minutes(3));
  EXPECT_EQ(Verdict(), Reachability::kReachable);
}

class Lied : public BehindNat {
 protected:
  // It says that it has dialled back, and passes each token to `send`.
  void Pose(sim::Host& peer, const std::function<void(ByteView token)>& send = nullptr) {
    dht::Responder& responder = peer.engine().responder();
    responder.HandleTalk("kadgate/dialback/1",
                         [&responder, send](const auto&, ByteView request, const dht::ReplyTo& to) {
                           if (send) send(request.last(16));
                           responder.ReplyTalk(to, Bytes{1});
                         });
  }

  void AddPosers(int count) {
    for (int i = 0; i < 10; ++i) AddPeer();
    for (int i = 0; i < count; ++i) {
      Pose(*peers_.emplace_back(&network_.Add({.config = {.entries = {{"tr", {1}}}}})));
      peers_.back()->engine().Join({peers_.front()->record()});
    }
  }
};

TEST_F(Lied, TwoSubnetsMissesWithdrawNoAddress) {
  forward_ = true;
  AddPosers(2);
  Start();
  for (int i = 0; i < 40; ++i) {
    ASSERT_EQ(Advertised(), At("11.0.0.1:9000"));
    ASSERT_NE(Verdict(), Reachability::kUnreachable);
    Wait(seconds(5));
  }
}

TEST_F(Lied, NoMissesEraseAStrangersProof) {
  forward_ = true;
  Start();
  WaitAmongNewcomers(seconds(30));
  ASSERT_EQ(Verdict(), Reachability::kReachable);
  AddPosers(4);
  Wait(minutes(25));
  EXPECT_EQ(Verdict(), Reachability::kReachable);
}

TEST_F(BehindNat, APortThatIsClosedLongAfterAStrangerCameIsNoticed) {
  peers_dial_back_ = forward_ = true;
  Start();
  WaitAmongNewcomers(seconds(30));
  ASSERT_EQ(Verdict(), Reachability::kReachable);
  forward_ = false;
  Wait(minutes(25));
  EXPECT_EQ(Verdict(), Reachability::kReachable);
  Wait(minutes(10));
  EXPECT_EQ(Verdict(), Reachability::kUnreachable);
}

TEST_F(Lied, AStrangerThatNamesTheWrongPortIsOutvoted) {
  forward_ = true;
  outer_port_ = 45056;
  Start();
  sim::Host& liar = network_.Add({.config = {.maintain_table = false}});
  dht::Responder& responder = liar.engine().responder();
  responder.Handle(wire::MessageType::kPing, [&](const dht::Inbound& ping) {
    responder.Reply({ping.peer.key(), ping.message.id}, wire::MessageType::kPong,
                    wire::Pong{1, {ip_, outer_port_}}.Encode());
    return dht::Drop::kNone;
  });
  const auto call = [&](sim::Host& stranger) {
    Ping(network_, stranger, {node_->record(), {ip_, 9000}});
    Wait(seconds(1));
  };
  call(liar);
  ASSERT_EQ(Verdict(), Reachability::kReachable);
  ASSERT_EQ(Advertised(), At("11.0.0.1:45056"));
  for (int i = 0; i < 2; ++i) call(network_.Add());
  EXPECT_EQ(Advertised(), At("11.0.0.1:9000"));
}

TEST_F(Lied, ATokenFromTheWitnesssOwnEndpointProvesNothing) {
  AddPosers(1);
  int tokens = 0;
  Pose(*peers_.back(), [&, from = peers_.back()->endpoint()](ByteView token) {
    ++tokens;
    network_.Send({from, {ip_, outer_port_}, ToBytes(token)});
  });
  Start();
  EXPECT_GT(tokens, 0);
  EXPECT_EQ(Verdict(), Reachability::kUnknown);
}

TEST_F(Lied, AStrangerAtTheTrueAddressDoesNotProveAFalseOne) {
  forward_ = true;
  const IpAddress true_ip = std::exchange(ip_, At("12.0.0.1").ip);
  Start(1);
  ASSERT_EQ(Advertised(), At("12.0.0.1:9000"));
  ip_ = true_ip;
  ASSERT_EQ(Ping(network_, network_.Add(), {node_->record(), {ip_, 9000}}).outcome,
            dht::Outcome::kAnswered);
  Wait(seconds(1));
  EXPECT_NE(Verdict(), Reachability::kReachable);
}

// Its peers see it at another address than the public one that it listens on.
std::optional<Endpoint> AdvertisedAmong(const std::vector<std::string>& peers,
                                        const std::function<void(dht::Config&)>& adjust = nullptr) {
  const Endpoint own = At("11.0.0.1:9000");
  const Endpoint other = At("12.0.0.1:9000");
  sim::Network network;
  network.tap = [&](sim::Datagram& packet) {
    if (packet.from == own) packet.from = other;
    if (packet.to == other) packet.to = own;
    return true;
  };
  dht::Config config{.addresses = {{own}}};
  if (adjust) adjust(config);
  sim::Host& node = network.Add({.config = config, .endpoints = {own}});
  for (const std::string& ip : peers) {
    node.engine().Join({network.Add({.endpoints = {At(ip + ":9000")}}).record()});
  }
  network.clock().RunFor(minutes(2));
  return node.record().udp4();
}

TEST(Votes, OnlyThreePrefixesOverruleTheHostsOwnPublicAddress) {
  EXPECT_EQ(AdvertisedAmong({"20.0.0.1"}), At("11.0.0.1:9000"));
  EXPECT_EQ(AdvertisedAmong({"20.0.0.1", "20.0.1.1", "20.0.2.1", "21.0.0.1"}), At("11.0.0.1:9000"));
  EXPECT_EQ(AdvertisedAmong({"20.0.0.1", "21.0.0.1", "22.0.0.1"}), At("12.0.0.1:9000"));
}

TEST(Votes, NorDoesOnePeerMoveItToAnotherOfItsAddressesOrToOneThatWasStored) {
  const Endpoint other = At("12.0.0.1:9000");
  const auto own_it = [&](dht::Config& config) {
    config.host.addresses = {{other.ip, {other.ip, 24}}};
  };
  const auto store_it = [&](dht::Config& config) { config.addresses[0].learned = {other, true}; };
  EXPECT_EQ(AdvertisedAmong({"20.0.0.1"}, own_it), At("11.0.0.1:9000"));
  EXPECT_EQ(AdvertisedAmong({"20.0.0.1"}, store_it), At("11.0.0.1:9000"));
}

TEST_F(BehindNat, TheManySubnetsOfOnePrefixCannotOutvoteTheOthers) {
  forward_ = true;
  Start(4);
  for (int subnet = 0; subnet < 100; ++subnet) {
    const Endpoint from = At("30.0." + std::to_string(subnet) + ".1:9000");
    node_->engine().address_discovery().OnVote(
        {RecordAt(crypto::PrivateKey::Generate(network_.random()), from), from},
        At("12.0.0.1:9000"));
    ASSERT_EQ(Advertised(), At("11.0.0.1:9000"));
  }
}

TEST(DialBack, GoesOnlyToTheAskersOwnAddressAndToNoServicePort) {
  sim::Network network;
  sim::Host& asker = network.Add();
  sim::Host& peer = network.Add();
  std::vector<Endpoint> dialled;
  network.tap = [&](const sim::Datagram& packet) {
    if (packet.payload.size() == 16) dialled.push_back(packet.to);
    return true;
  };
  dht::Engine& engine = asker.engine();
  dht::DialBack dial_back(engine.env(), engine.sessions(), engine.client(), engine.responder());
  const auto tried = [&](const Endpoint& endpoint) {
    std::optional<bool> result;
    dial_back.Ask(peer.contact(), {endpoint}, [&](bool said) { result = said; });
    network.clock().RunFor(seconds(3));
    return result.value();
  };
  EXPECT_FALSE(tried(At("12.0.0.1:9000")));
  EXPECT_FALSE(tried({asker.endpoint().ip, 53}));
  EXPECT_TRUE(tried({asker.endpoint().ip, 5000}));
  EXPECT_EQ(dialled, (std::vector<Endpoint>{{asker.endpoint().ip, 5000}}));
}

}  // namespace
}  // namespace kadgate::test
