#include "bench/sim/chains.h"
#include "tests/dht/admission/fixture.h"
#include "tests/dht/support/puppet.h"

namespace kadgate::test {
namespace {

using sim::Chains;

const wire::DistanceList kFar = {256, 255, 254, 253, 252, 251, 250,
                                 249, 248, 247, 246, 245, 244, 243};

class Pool : public Chains, public testing::Test {
 protected:
  // Each has called on the bootnode once, and knows nobody else.
  std::vector<sim::Host*> Callers(int count, uint8_t chain, const std::string& subnet = "") {
    std::vector<sim::Host*> hosts;
    for (int i = 1; i <= count; ++i) {
      sim::HostOptions options;
      if (!subnet.empty()) options.endpoints = {At(subnet + std::to_string(i) + ":9000")};
      hosts.push_back(&AddQuiet(chain, options));
      Ping(network, *hosts.back(), bootnode.contact());
      RunFor(milliseconds(300));
    }
    RunFor(seconds(3));
    return hosts;
  }

  void Configure(const PoolOptions& options) {
    ASSERT_TRUE(bootnode.engine().pool_keeper().Configure(options).ok());
  }

  // How many of each chain an asker is given.
  std::map<int, int> Served(uint8_t asker_chain, const wire::DistanceList& distances = kFar) {
    std::map<int, int> counts;
    sim::Host& asker = AddQuiet(asker_chain, {.config = {.client_only = true}});
    for (const Record& record : Ask(asker, distances)) ++counts[Of(record)];
    return counts;
  }

  using Counts = std::map<int, int>;
};

TEST_F(Pool, AnAskerGetsItsOwnGroupFirstThenThePoolThenTheTable) {
  Callers(5, 1);
  Callers(3, 3);
  Callers(20, 9);
  EXPECT_EQ(Served(1), (Counts{{1, 5}, {3, 3}, {9, 8}}));
  Callers(20, 2);
  EXPECT_EQ(Served(2), (Counts{{2, 16}}));
  EXPECT_EQ(Served(1)[1], 5);
  EXPECT_EQ(Served(1)[9], 0);
  Configure(Options(false));
  EXPECT_EQ(Served(1), (Counts{{1, 5}}));
}

TEST_F(Pool, EachReplyIsAFreshDrawAtTheDistancesAskedInTheirOrder) {
  const auto hosts = Callers(120, 1);
  std::map<NodeId, int> times;
  for (int i = 0; i < 100; ++i) {
    for (const Record& record : Ask(*hosts[0], {256})) ++times[record.id()];
  }
  const auto far = std::ranges::count_if(hosts, [&](const sim::Host* host) {
    return host != hosts[0] && LogDistance(bootnode.id(), host->id()) == 256;
  });
  ASSERT_EQ(times.size(), far);
  for (const auto& [id, count] : times) EXPECT_NEAR(count, 1600.0 / far, 17);

  std::vector<int> distances;
  for (const Record& record : Ask(*hosts[0], {0, 252, 253, 255})) {
    distances.push_back(LogDistance(bootnode.id(), record.id()));
  }
  EXPECT_EQ(distances.size(), 16);
  EXPECT_EQ(distances.front(), 0);
  EXPECT_TRUE(std::ranges::is_sorted(distances));
}

TEST_F(Pool, OneSubnetGetsTenPlacesAndTwoInAReply) {
  Callers(40, 1, "8.8.8.");
  EXPECT_EQ(pool().size(), 10);
  EXPECT_EQ(Served(1), (Counts{{1, 2}}));
}

TEST_F(Pool, APublicAskerIsToldOfNoPrivateAddress) {
  Callers(20, 1, "10.0.0.");
  Callers(1, 1);
  EXPECT_EQ(pool().size(), 21);
  EXPECT_EQ(Served(1), (Counts{{1, 1}}));
}

TEST_F(Pool, ACallerThatCannotBeReachedAtItsRecordsAddressIsNotKept) {
  sim::Host& liar = AddQuiet(1, {.config = {.addresses = {{At("9.9.9.9:9000"), true}}}});
  EXPECT_EQ(Ping(network, liar, bootnode.contact()).outcome, dht::Outcome::kAnswered);
  RunFor(seconds(30));
  EXPECT_EQ(pool().size(), 0);
}

// We may write to a caller where it called from, as the gate and the locator do.
TEST_F(Pool, AnAnswerFromAnAddressThatTheRecordDoesNotNameEarnsNoPlace) {
  sim::Host& liar = AddQuiet(1, {.config = {.addresses = {{At("9.9.9.9:9000"), true}}}});
  sim::Host& honest = AddQuiet(1);
  for (const sim::Host* host : {&liar, &honest}) {
    ASSERT_EQ(Ping(network, bootnode, host->contact()).outcome, dht::Outcome::kAnswered);
  }
  EXPECT_EQ(pool().Find(liar.id()), nullptr);
  EXPECT_EQ(Ask(AddQuiet(1, {.config = {.client_only = true}}), kFar),
            std::vector{honest.record()});
}

TEST_F(Pool, ABannedMemberIsServedNoMore) {
  const auto hosts = Callers(3, 1);
  bootnode.engine().Ban(hosts[0]->id(), std::chrono::hours(1));
  bootnode.engine().Ban(Subnet(hosts[1]->endpoint().ip, 24), std::chrono::hours(1));
  EXPECT_EQ(Served(1), (Counts{{1, 1}}));
  RunFor(minutes(3));
  EXPECT_EQ(pool().size(), 1);
}

TEST_F(Pool, WhenItIsFullOnlyTheUngroupedMakeWay) {
  PoolOptions options = Options(false);
  options.capacity = 6;
  Configure(options);
  Callers(8, 3);
  Callers(4, 1);
  Callers(4, 2);
  EXPECT_EQ(pool().size(), 6);
  EXPECT_EQ(pool().CountListed(1), 4);
  EXPECT_EQ(pool().CountListed(2), 2);
}

TEST_F(Pool, TheDeadAreDroppedButOurOwnOutageCostsNobody) {
  const auto hosts = Callers(60, 1);
  RunFor(minutes(20));
  for (int i = 0; i < 10; ++i) hosts[i]->Stop();
  RunFor(minutes(12));
  EXPECT_EQ(pool().size(), 50);
  network.conditions.loss = 1;
  RunFor(std::chrono::hours(2));
  EXPECT_EQ(pool().CountListed(), 0);
  network.conditions.loss = 0;
  RunFor(minutes(2));
  EXPECT_EQ(pool().CountListed(), 50);
}

TEST_F(Pool, AfterAForkItFetchesTheRecordsOfMembersThatNeverCall) {
  const auto hosts = Callers(100, 2);
  RunFor(minutes(20));
  PoolOptions forked = Options(false);
  forked.groups_of = [](const Record& record) { return Of(record) == 1 ? 1 : 0; };
  Configure(forked);
  EXPECT_EQ(Served(1), Counts());
  RunFor(seconds(4));  // Their clocks are behind ours.
  for (sim::Host* host : hosts) ASSERT_TRUE(host->engine().local().Set("chain", Bytes{1}).ok());
  RunFor(seconds(8));
  EXPECT_EQ(pool().CountListed(1), 100);
}

TEST_F(Pool, ItFindsNodesThatNeverCallThroughOthersChainsAtABoundedRate) {
  for (int i = 0; i < 2000; ++i) AddQuiet(i % 20 == 0 ? 1 : 9);
  network.FillTables();
  for (int second = 0; second < 120; ++second) {
    const uint64_t before = bootnode.engine().stats().requests_made;
    RunFor(seconds(1));
    EXPECT_LE(bootnode.engine().stats().requests_made - before, 120);
  }
  EXPECT_GE(pool().size(), 97);

  std::set<int> asked;
  std::set<NodeId> given;
  for (int i = 0; i < 200; ++i) {
    for (const Record& record : AskAsNewcomer(&asked)) given.insert(record.id());
  }
  double matching = 0;
  double heard_of = 0;
  for (const auto& host : network.hosts()) {
    if (Of(host->record()) != 1 || !asked.contains(LogDistance(bootnode.id(), host->id())))
      continue;
    ++matching;
    heard_of += given.contains(host->id());
  }
  EXPECT_GE(heard_of / matching, 0.9);
}

TEST_F(Pool, RecordsThatNameAVictimDrawFewPackets) {
  sim::Host& liar = *Callers(1, 9)[0];
  liar.engine().responder().Handle(wire::MessageType::kFindNode, [&](const dht::Inbound& inbound) {
    wire::NodesPacker forged;
    for (int i = 0; i < 16; ++i) {
      forged.Add(RecordAt(KeyAt(network, liar.id(), 256), At("9.9.9.9:9000"), 1, {{"chain", {1}}})
                     .encoded());
    }
    liar.engine().responder().ReplyNodes({inbound.peer.key(), inbound.message.id}, forged);
    return dht::Drop::kNone;
  });
  RunFor(minutes(3));
  int packets = 0;
  network.tap = [&](const sim::Datagram& datagram) {
    packets += datagram.to == At("9.9.9.9:9000");
    return true;
  };
  RunFor(minutes(5));
  EXPECT_GT(packets, 0);
  EXPECT_LT(packets, 6 * 300);
}

TEST_F(Pool, CallersWhoseRecordsNameOneAddressAreTriedThereTwoASecond) {
  const Endpoint victim = At("9.9.9.9:9000");
  int packets = 0;
  network.tap = [&](const sim::Datagram& datagram) {
    packets += datagram.to == victim;
    return true;
  };
  const auto call = [&] {
    const auto key = crypto::PrivateKey::Generate(network.random());
    bootnode.engine().pool_keeper().OnCaller(
        {RecordAt(key, victim, 1, {{"chain", {1}}}), At("8.8.8.8:9000")});
  };
  call();
  RunFor(minutes(1));
  const int for_one = std::exchange(packets, 0);
  ASSERT_GT(for_one, 0);

  // Twenty a second, for ten seconds.
  for (int i = 0; i < 200; ++i) {
    call();
    RunFor(milliseconds(50));
  }
  RunFor(minutes(10));
  EXPECT_GE(packets, 20 * for_one);
  EXPECT_LE(packets, 26 * for_one);  // The budget starts with three seconds' worth.
}

TEST_F(Gate, ThePoolHoldsOnlyMembersAndServesNoneThatIsWithdrawn) {
  Member& server = Add();
  ASSERT_TRUE(server.host->engine()
                  .pool_keeper()
                  .Configure({.groups_of = [](const Record&) { return 1; }})
                  .ok());
  Member& a = Add();
  Member& b = Add();
  for (Member* each : {&a, &b, &Add(kOutsider), &Add(kUngated)}) {
    each->host->engine().Join({server.host->record()});
  }
  RunFor(seconds(20));
  EXPECT_EQ(server.host->engine().pool().size(), 2);
  EXPECT_EQ(CountNodes(*this, a, server, b.host->contact()), 1);
  server.model().withdrawn = {b.model().own_name};
  server.admission->OnReload();
  EXPECT_EQ(CountNodes(*this, a, server, b.host->contact()), 0);
  RunFor(minutes(5));
  EXPECT_EQ(server.host->engine().pool().size(), 1);
}

}  // namespace
}  // namespace kadgate::test
