#include "tests/dht/discv4/fixture.h"

namespace kadgate::test {
namespace {

TEST_F(Discv4, AHundredNodesFindTheirNeighboursAtTenPercentLossAndForgetTheDead) {
  network.conditions.loss = 0.1;
  std::vector<Speaker> all;
  all.reserve(100);
  for (int i = 0; i < 100; ++i) all.push_back(Join());
  RunFor(minutes(2));
  for (const Speaker& each : all) {
    const NodeId nearest = network.Closest(each.host.id(), &each.host).front();
    EXPECT_NE(each.service.table().Find(nearest), nullptr);
    EXPECT_GE(each.service.table().size(), 20);
  }
  const auto listed = [&](const Speaker& each) { return server_.Has(each); };
  ASSERT_GE(std::count_if(all.begin(), all.begin() + 30, listed), 20);
  for (int i = 0; i < 30; ++i) all[i].host.Stop();
  RunFor(minutes(4));
  for (int i = 0; i < 30; ++i) EXPECT_FALSE(server_.Has(all[i]));
  EXPECT_GE(server_.service.table().size(), 35);
}

TEST_F(Discv4, ASeedsRecordLeadsIntoDiscv5AndAnOutageIsOutlived) {
  const Speaker node = Attach(Add(9));
  node.service.Join({server_.enode()});
  RunFor(seconds(3));
  EXPECT_TRUE(Lists(node.host, bootnode.id()));
  network.conditions.loss = 1;
  RunFor(minutes(10));
  ASSERT_EQ(server_.service.table().responsive(), 0);
  network.conditions.loss = 0;
  RunFor(seconds(31));
  EXPECT_TRUE(server_.Has(node) && node.Has(server_));
}

TEST_F(Discv4, OnlyAnAddressThatHasProvedItselfGetsNeighboursOrARecord) {
  Join();
  const auto replies = [&](const Endpoint& from, const crypto::PrivateKey& key) {
    return Exchange(from, key, Type::kFindNode, v4::FindNodeItems({}, Soon())).size() +
           Exchange(from, key, Type::kRecordRequest, v4::RecordRequestItems(Soon())).size();
  };
  EXPECT_EQ(replies(asker_, key_), 0);

  // A pong that is late, signed by another, sent from elsewhere, or for another ping proves
  // nothing.
  for (const int fault : {0, 1, 2, 3}) {
    Bytes ping =
        Exchange(asker_, key_, Type::kPing, PingFrom(asker_), milliseconds(fault == 0 ? 1500 : 100))
            .at(1);
    ping[0] ^= fault == 3;
    Exchange(fault == 2 ? At("9.9.8.8:30303") : asker_, fault == 1 ? NewKey() : key_, Type::kPong,
             v4::PongItems({}, 0, ByteView(ping).first(32), Soon(), 0), seconds(2));
    EXPECT_EQ(replies(asker_, key_), 0) << fault;
  }
  Prove(asker_, key_);
  EXPECT_EQ(replies(asker_, key_), 2);
  EXPECT_EQ(replies(At("9.9.8.8:30303"), key_), 0);
  EXPECT_EQ(replies(asker_, NewKey()), 0);
  RunFor(std::chrono::hours(25));
  EXPECT_EQ(replies(asker_, key_), 0);
}

// docs/discv4.md gives this ratio.
TEST_F(Discv4, TheSmallestPingDrawsAboutThreeTimesItsBytes) {
  sim::HostOptions options{.endpoints = {At("[2a00::1]:30303"), At("8.8.8.8:30303")}};
  options.config.entries["tcp"] = wire::UintValue(30303);
  sim::Host& server = Attach(AddQuiet(9, options)).host;
  const auto smallest = wire::RlpWriter().Uint(4).List({}).List({}).Uint(Soon());
  const Bytes ping = v4::Seal(key_, Type::kPing, smallest);
  std::vector<size_t> sizes = {ping.size()};
  for (const bool v6 : {false, true}) {
    const Endpoint from = At(v6 ? "[2a00:1::1]:30303" : "9.9.9.9:30303");
    heard_[from].clear();
    network.Send({from, server.options.endpoints[v6 ? 0 : 1], ping});
    RunFor(seconds(10));
    sizes.push_back(0);
    for (const Bytes& reply : heard_[from]) sizes.back() += reply.size();
  }
  EXPECT_EQ(sizes, std::vector<size_t>({107, 288, 326}));
}

TEST_F(Discv4, ScopesSubnetLimitsAndBansHold) {
  for (int i = 1; i <= 30; ++i) Join(9, "8.8.8." + std::to_string(i) + ":30303");
  EXPECT_LE(server_.service.table().size(), 10);
  const Speaker near = Join(9, "10.0.0.1:30303");
  const Speaker unwelcome = Join();
  ASSERT_TRUE(server_.Has(near) && server_.Has(unwelcome));
  bootnode.engine().Ban(unwelcome.host.id(), minutes(60));
  Prove(asker_, key_);
  const auto nodes = NeighboursFor(asker_, key_);
  EXPECT_EQ(nodes.size(), 3);  // Two of the subnet, and the asker.
  EXPECT_EQ(std::ranges::count(nodes, near.host.id(), &wire::Enode::id), 0);
  EXPECT_EQ(std::ranges::count(nodes, unwelcome.host.id(), &wire::Enode::id), 0);
  RunFor(minutes(5));
  EXPECT_FALSE(server_.Has(unwelcome));
  EXPECT_GT(server_.service.counts().refused(Refusal::kBanned), 0);
  bootnode.engine().Ban(Subnet(asker_.ip, 24), minutes(60));
  EXPECT_TRUE(Exchange(asker_, key_, Type::kPing, PingFrom(asker_)).empty());
}

TEST_F(Discv4, APeerCannotSendUsOutsideTheRestrictionOrToAPrivateAddressOrALowPort) {
  const Speaker node = Attach(AddQuiet(9, {.config = {.netrestrict = {*Subnet::Parse("8.0.0.0/6")}},
                                           .endpoints = {At("8.8.8.8:30303")}}));
  const auto from_peer = [&](Type type, const wire::RlpWriter& items) {
    network.Send({asker_, node.host.endpoint(), v4::Seal(key_, type, items)});
    RunFor(milliseconds(100));
  };
  heard_[asker_];
  node.service.Join({{key_.public_key().Coordinates(), asker_}});
  RunFor(milliseconds(50));
  from_peer(Type::kPong, v4::PongItems({}, 0, ByteView(heard_[asker_].at(0)).first(32), Soon(), 0));
  std::vector<wire::Enode> named;
  for (const char* text : {"11.0.0.1:30303", "12.0.0.1:30303", "10.0.0.1:30303", "11.0.0.2:53"}) {
    named.push_back({NewKey().public_key().Coordinates(), At(text)});
    heard_[At(text)];
  }
  from_peer(Type::kNeighbours, v4::NeighboursItems(named, Soon()));
  for (const wire::Enode& each : named) {
    EXPECT_EQ(heard_[each.udp].size(), &each == &named[0]) << each.udp.ToString();
  }
}

TEST_F(Discv4, PeersOnOurChainTakeOthersPlacesAndComeFirst) {
  ASSERT_TRUE(bootnode.engine().pool_keeper().Configure(Options(true)).ok());
  for (int i = 0; i < 150; ++i) Join(9);
  std::set<NodeId> ours;
  for (int i = 0; i < 12; ++i) ours.insert(Join(1).host.id());
  RunFor(seconds(5));
  Prove(asker_, key_);
  const auto nodes = NeighboursFor(asker_, key_);
  ASSERT_EQ(nodes.size(), 16);
  for (size_t i = 0; i < nodes.size(); ++i) EXPECT_EQ(ours.contains(nodes[i].id()), i < 12) << i;
  ASSERT_TRUE(bootnode.engine().pool_keeper().Configure(Options(false)).ok());
  EXPECT_EQ(NeighboursFor(asker_, key_).size(), 12);
}

TEST_F(Discv4, AFloodIsServedAFewAtATimeAndSpendsNothingOfDiscv5s) {
  for (const char* network_part : {"11.", "10."}) {  // Limited, and exempt.
    const Bytes ping = v4::Seal(key_, Type::kPing, PingFrom(asker_));
    const uint64_t at_start = server_.service.counts().served;
    for (int ms = 0; ms < 3000; ++ms) {
      const uint64_t before = server_.service.counts().served;
      for (int i = 0; i < 20; ++i) {
        const std::string ip =
            network_part + std::to_string(ms % 200) + "." + std::to_string(i) + ".1";
        network.Deliver({At(ip + ":30303"), bootnode.endpoint(), ping});
      }
      RunFor(milliseconds(1));
      ASSERT_LE(server_.service.counts().served - before, 20);
    }
    EXPECT_LE(server_.service.counts().served - at_start, 9100);
    EXPECT_GE(server_.service.counts().served - at_start, 4000);
    EXPECT_EQ(Ping(network, AddQuiet(9), bootnode.contact()).outcome, dht::Outcome::kAnswered);
    RunFor(seconds(10));
  }
  EXPECT_EQ(bootnode.engine().stats().dropped(dht::Drop::kRateLimited), 0);
  EXPECT_EQ(server_.service.transport().size(), 0);
}

TEST_F(Discv4, AClientIsListedOnlyIfItAsksForARecord) {
  const Speaker client = Attach(AddQuiet(9, {.config = {.client_only = true}}));
  const dht::Neighbour peer(server_.enode());
  std::optional<dht::discv4::Pong> pong;
  client.service.transport().Ping(peer, 1, [&](const auto& result) { pong = result; });
  RunFor(seconds(2));
  EXPECT_EQ(pong.value().observed, client.host.endpoint());
  EXPECT_FALSE(server_.Has(client));
  std::optional<Record> record;
  client.service.Resolve(peer, [&](const auto& result) { record = result.value(); });
  RunFor(milliseconds(200));
  EXPECT_EQ(record, bootnode.record());
  EXPECT_TRUE(server_.Has(client));
}

}  // namespace
}  // namespace kadgate::test
