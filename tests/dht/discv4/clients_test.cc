// What other clients make of our packets, and we of theirs.

#include "tests/dht/discv4/other_client.h"

namespace kadgate::test {
namespace {

TEST_F(Discv4, APeerThatDropsRepeatsGivesItsRecordWithoutATimeout) {
  const OtherClient reth(network, "8.8.8.8:30303", {.drops_repeats = true});
  const Speaker client = Attach(AddQuiet(9, {.config = {.client_only = true}}));
  absl::StatusOr<Record> record;
  client.service.Resolve(reth.neighbour(), [&](const auto& result) { record = result; });
  RunFor(milliseconds(300));
  EXPECT_EQ(record.value().udp4(), reth.endpoint);
}

TEST_F(Discv4, AnAnswerToAnyOfTheRepeatsCounts) {
  const OtherClient slow(network, "8.8.8.8:30303", {.delay = milliseconds(2500)});
  std::optional<dht::discv4::Pong> pong;
  server_.service.transport().Ping(slow.neighbour(), 3, [&](const auto& got) { pong = got; });
  RunFor(seconds(3));
  EXPECT_EQ(pong.value().round_trip, milliseconds(2525));
}

// hyperledger/besu: Endpoint.decodeStandalone fails on port 0 before 26.7.1, and
// PeerDiscoveryAgentV4.deriveHost answers to the IP that is named, unless it is unspecified.
TEST_F(Discv4, APingNamesTheSocketsPortAndNoAddressThatThePeerCannotReach) {
  const OtherClient besu(network, "8.8.8.8:30303", {});
  const OtherClient near(network, "10.0.0.8:30303", {});
  const auto ping = [&](const OtherClient& peer, sim::HostOptions options) {
    Attach(AddQuiet(9, std::move(options))).service.Ping(peer.neighbour(), [](const auto&) {});
    RunFor(milliseconds(100));
    return peer.named_sources.back();
  };
  EXPECT_EQ(ping(besu, {.config = {.client_only = true}, .endpoints = {At("9.1.1.1:4321")}}),
            At("0.0.0.0:4321"));
  EXPECT_EQ(ping(besu, {.endpoints = {At("10.0.0.1:9000")}}), At("0.0.0.0:9000"));
  EXPECT_EQ(ping(near, {.endpoints = {At("10.0.0.2:9000")}}), At("10.0.0.2:9000"));
  EXPECT_EQ(ping(besu, {.endpoints = {At("9.1.1.2:9000")}}), At("9.1.1.2:9000"));
}

// ethereumjs bans a node that is listed without one (devp2p's rlpx.ts), and Nethermind drops the
// whole packet (NeighborsMsgSerializer).
TEST_F(Discv4, ANodeIsListedWithTheTcpPortOfItsPingOrItsRecordOrElseItsUdpPort) {
  ASSERT_TRUE(bootnode.engine().pool_keeper().Configure(Options(true)).ok());
  const auto key = NewKey();
  const Endpoint at = At("8.8.8.8:30304");
  Prove(at, key);
  const auto listed = [&] {
    const auto nodes = NeighboursFor(at, key);
    EXPECT_EQ(nodes.size(), 1);
    return nodes.at(0).tcp;
  };
  EXPECT_EQ(listed(), 30304);

  const auto request =
      Exchange(at, key, Type::kPing, v4::PingItems(at, 0, {}, Soon(), 1), milliseconds(2100))
          .back();
  const Record record = RecordAt(key, at, 1, {{"tcp", wire::UintValue(30305)}});
  Exchange(at, key, Type::kRecord, v4::RecordItems(ByteView(request).first(32), record));
  EXPECT_EQ(listed(), 30305);
  Exchange(at, key, Type::kPing, v4::PingItems(at, 30306, {}, Soon(), 1));
  EXPECT_EQ(listed(), 30306);
}

// reth, Besu and ethereumjs ask on our pong, before they answer our ping.
TEST_F(Discv4, AQueryThatComesJustBeforeItsSendersPongIsAnsweredThen) {
  for (const bool genuine : {true, false}) {
    const auto key = NewKey();
    const Bytes ping = Exchange(asker_, key, Type::kPing, PingFrom(asker_)).at(1);
    EXPECT_TRUE(Exchange(asker_, key, Type::kFindNode, v4::FindNodeItems({}, Soon())).empty());
    EXPECT_TRUE(
        Exchange(asker_, key, Type::kRecordRequest, v4::RecordRequestItems(Soon())).empty());
    std::vector<Type> replies;
    for (const Bytes& reply : Exchange(asker_, genuine ? key : NewKey(), Type::kPong,
                                       v4::PongItems({}, 0, ByteView(ping).first(32), Soon(), 0))) {
      replies.push_back(v4::Packet::Parse(reply).value().type);
    }
    EXPECT_EQ(replies,
              genuine ? std::vector({Type::kNeighbours, Type::kRecord}) : std::vector<Type>());
  }
  EXPECT_EQ(server_.service.counts().refused(Refusal::kUnproven), 1);
}

TEST_F(Discv4, ABootnodesRecordSeedsDiscv4AndSoDoesADnsLists) {
  const Speaker given = Attach(AddQuiet(9));
  const Speaker listed = Attach(AddQuiet(9));
  given.host.engine().Join({bootnode.record()});
  listed.host.engine().Consider({bootnode.record()});
  RunFor(milliseconds(200));
  EXPECT_TRUE(given.Has(server_) && listed.Has(server_));
}

// Chain 1 is at the current fork, and chain 3 is pooled in no group.
TEST_F(Discv4, NodesAtTheCurrentForkComeFirstAndTakeThePlacesOfThoseBehind) {
  ASSERT_TRUE(bootnode.engine().pool_keeper().Configure(Options(true)).ok());
  std::map<NodeId, int> chains;
  for (const auto& [chain, count] : {std::pair(9, 20), {3, 150}, {1, 8}}) {
    for (int i = 0; i < count; ++i) chains[Join(chain).host.id()] = chain;
  }
  RunFor(seconds(5));
  Prove(asker_, key_);
  const auto served = [&] {
    std::vector<int> order;
    for (const wire::Enode& node : NeighboursFor(asker_, key_, network.random().Array<64>())) {
      order.push_back(chains.contains(node.id()) ? chains[node.id()] : 9);
    }
    return order;
  };
  const std::vector<int> all = served();
  EXPECT_TRUE(all.size() == 16 && std::ranges::is_sorted(all));
  EXPECT_EQ(std::ranges::count(all, 1), 8);
  EXPECT_GE(std::ranges::count(all, 3), 4);
  ASSERT_TRUE(bootnode.engine().pool_keeper().Configure(Options(false)).ok());
  EXPECT_EQ(served(), std::vector<int>(8, 1));

  PoolOptions after_fork = Options(false);
  after_fork.groups_of = [](const Record& record) -> uint8_t { return Of(record) == 3; };
  ASSERT_TRUE(bootnode.engine().pool_keeper().Configure(after_fork).ok());
  server_.service.Regroup();
  EXPECT_EQ(served(), std::vector<int>(16, 3));
}

}  // namespace
}  // namespace kadgate::test
