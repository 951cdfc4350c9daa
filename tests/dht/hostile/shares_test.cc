// What a party gets of a pool's replies, and what honest networks get.

#include <gtest/gtest.h>

#include "bench/sim/hostile.h"
#include "tests/dht/support/puppet.h"

namespace kadgate::test {
namespace {

using sim::Hostile;
using sim::Hosting;
using sim::Party;
using Ids = Party::Ids;

constexpr int kRequests = 4000;

TEST(Shares, APartyGetsAtMostTwiceItsShareOfTheHostsWhateverItsIds) {
  uint64_t seed = 0;
  for (const Party& party : {Party{8, 8, 10, Ids::kFar}, Party{8, 8, 10, Ids::kThin},
                             Party{1, 1, 10, Ids::kEach}, Party{2, 2, 10, Ids::kRarest}}) {
    Hostile world(++seed);
    world.AddParty(party);
    world.AddHonest(100);
    ASSERT_EQ(world.pool().size(), 100 + party.hosts * party.ids_for_each);
    const double most = 2 * world.share_of_hosts();
    EXPECT_LE(world.Measure(world.Pool(), kRequests).share, most) << seed;
    EXPECT_GT(world.Measure(world.PoolByIds(), kRequests).share, most) << seed;
  }
}

TEST(Shares, APrefixHasOnePrefixsWeightAndMakesRoomInAFullPool) {
  Hostile world(1, 300);
  world.AddHonest(40);
  world.AddParty({64, 1, 5});
  ASSERT_EQ(world.pool().size(), 300);
  world.AddHonest(10);
  EXPECT_EQ(world.pool().LargestPrefix().size, 250);
  const Hostile::Outcome outcome = world.Measure(world.Pool(), kRequests);
  EXPECT_EQ(outcome.honest_served, 50);
  EXPECT_EQ(outcome.most_for_a_prefix, 2);
  EXPECT_LT(outcome.share, 0.06);

  PoolOptions smaller = Hostile::Options(true);
  smaller.capacity = 55;
  ASSERT_TRUE(world.bootnode.engine().pool_keeper().Configure(smaller).ok());
  EXPECT_EQ(world.pool().LargestPrefix().size, 5);
  EXPECT_EQ(world.Measure(world.Pool(), kRequests).honest_served, 50);
}

TEST(Shares, ACrowdOfTheLastHourGetsAtMostHalfAndStillHasATurn) {
  Hostile world(1);
  world.AddHonest(100);
  world.Establish();
  world.AddParty({600, 600, 1});
  world.RunFor(minutes(55));
  const Hostile::Outcome outcome = world.Measure(world.Pool(), kRequests);
  EXPECT_EQ(outcome.most_for_the_party, 8);
  EXPECT_NEAR(outcome.share, 0.45, 0.05);
  EXPECT_EQ(world.pool().CountEstablished(), 100);
}

TEST(Shares, ANetworkInOnePrefixKeepsHalfAgainstACrowdOfTheLastHour) {
  Hostile world(1);
  world.AddHonest(100, Hosting::kOnePrefix);
  world.Establish();
  world.AddParty({15, 15, 2});
  const Hostile::Outcome outcome = world.Measure(world.Pool(), kRequests);
  EXPECT_EQ(outcome.most_for_the_party, 8);
  EXPECT_EQ(outcome.honest_served, 100);
}

TEST(Shares, BesideANetworkInOnePrefixAHostStillGetsOnePlace) {
  Hostile world(1);
  world.AddHonest(100, Hosting::kOnePrefix);
  world.AddParty({3, 3, 10, Ids::kFar});
  EXPECT_EQ(world.Measure(world.Pool(), kRequests).most_for_the_party, 3);
}

TEST(Shares, EstablishedMembersKeepHalfOfAFullPoolHoweverCrowdedTheyAre) {
  Hostile world(1, 150);
  world.AddHonest(100, Hosting::kOnePrefix);
  world.Establish();
  world.AddParty({160, 160, 1});
  EXPECT_EQ(world.pool().CountEstablished(), 75);
  EXPECT_EQ(world.pool().size(), 150);
}

TEST(Shares, APrefixThatClaimsAChainOfFewNodesLeavesThePlacesToTheTable) {
  Hostile world(1);
  for (int i = 0; i < 54; ++i) Ping(world.network, world.AddQuiet(9), world.bootnode.contact());
  world.AddHonest(6);
  world.AddParty({8, 1, 4});
  EXPECT_EQ(world.Measure(world.Pool(), kRequests).most_for_the_party, 2);
}

TEST(Shares, AnAddressThatNeverAnsweredIsNamedInFewPlaces) {
  const Endpoint victim = At("9.9.8.8:9000");
  Hostile world(1);
  world.AddParty(
      {.hosts = 64, .prefixes = 64, .ids_for_each = 2, .ipv6 = true, .also_names = victim});
  const auto most_that_name_it = [&](const std::string& asker) {
    const sim::Server server = world.Pool(asker);
    ptrdiff_t most = 0;
    for (int i = 0; i < 500; ++i) {
      most = std::max(most, std::ranges::count_if(server({256, 255, 254}), [&](const auto* node) {
                        return node->record.udp4() == victim;
                      }));
    }
    return most;
  };
  EXPECT_EQ(most_that_name_it("9.9.9.9"), 2);
  int listed = 0;
  world.bootnode.engine().table().ForEach([&](const auto&) { ++listed; });
  EXPECT_LE(listed, 3);

  world.AddHonest(60);
  EXPECT_EQ(most_that_name_it("9.9.9.9"), 0);
  EXPECT_EQ(most_that_name_it("2a09::9"), 2);
}

TEST(Shares, EveryHonestNodeIsHandedOutInFullRepliesWhereverItIsHosted) {
  for (const Hosting hosting : {Hosting::kUneven, Hosting::kOnePrefix, Hosting::kLan}) {
    Hostile world(1);
    world.AddHonest(300, hosting);
    const Hostile::Outcome outcome =
        world.Measure(world.Pool(hosting == Hosting::kLan ? "10.9.9.9" : "9.9.9.9"), 3 * kRequests);
    EXPECT_EQ(outcome.honest_served, 300);
    EXPECT_GT(outcome.mean_size, 15.5);
  }
}

class Families : public Hostile, public testing::Test {
 protected:
  Families() : Hostile(1) {}

  // With IPv4 addresses anywhere, and IPv6 ones in one /64.
  std::vector<sim::Host*> AddWithBoth(int count) {
    std::vector<sim::Host*> hosts;
    for (int i = 1; i <= count; ++i) {
      const std::string n = std::to_string(i);
      hosts.push_back(
          &AddQuiet(1, {.endpoints = {At("21." + n + ".0.1:9000"), At("[2a02::" + n + "]:9000")}}));
      Ping(network, *hosts.back(), bootnode.contact());
    }
    RunFor(minutes(3));
    return hosts;
  }
};

TEST_F(Families, AProviderThatHasAllItsMachinesInOneIpv6NetworkIsServedInFull) {
  AddWithBoth(60);
  EXPECT_GT(bootnode.engine().table().size(), 40);
  const Outcome outcome = Measure(Pool(), kRequests);
  EXPECT_EQ(outcome.honest_served, 60);
  EXPECT_GT(outcome.mean_size, 14);
}

TEST_F(Families, AnAskerOverIpv6IsNotLeftToThoseWhoHaveNothingElse) {
  for (int i = 1; i <= 100; ++i) {
    const std::string n = std::to_string(i);
    Ping(network,
         AddQuiet(1, {.endpoints = {At("21." + n + ".0.1:9000"), At("[2a02:" + n + "::1]:9000")}}),
         bootnode.contact());
  }
  AddParty({.hosts = 8, .prefixes = 8, .ids_for_each = 10, .ids = Ids::kFar, .ipv6 = true});
  RunFor(minutes(1));
  EXPECT_LE(Measure(Pool("2a09::9"), kRequests).share, 2 * 8.0 / 108);
}

TEST_F(Families, AHostsIdsCountAtItsIpv4AddressHoweverTheyCame) {
  for (const char* port : {":9000", ":9001"}) {
    const std::vector both = {At(std::string("[2a02::1]") + port),
                              At(std::string("21.0.0.1") + port)};
    Ping(network, AddQuiet(1, {.endpoints = both}), {bootnode.record(), *bootnode.record().udp6()});
  }
  RunFor(minutes(1));
  const auto [size, prefix] = pool().LargestPrefix();
  EXPECT_EQ(size, 2);
  EXPECT_EQ(wire::AddressKey::PrefixAsSubnet(prefix).ToString(), "21.0.0.0/16");
}

TEST_F(Families, AnAddressLendsItsWeightAndItsAgeOnlyWhileItAnswers) {
  sim::Host& node = *AddWithBoth(1)[0];
  Establish();
  ASSERT_EQ(pool().CountEstablished(), 1);
  network.tap = [&](const sim::Datagram& packet) { return packet.to != node.endpoint(); };
  RunFor(std::chrono::hours(2));
  EXPECT_EQ(pool().CountEstablished(), 1);
  RunFor(minutes(75));
  EXPECT_FALSE(pool().Find(node.id())->contact.endpoint.ip.is_v4());
  EXPECT_EQ(pool().CountListed(), 1);
  EXPECT_EQ(pool().CountEstablished(), 0);
}

TEST(Shares, AHostMayRunANodeOfEachLayerWithoutPenalty) {
  Hostile world(1);
  world.AddHonest(100);
  std::vector<sim::Host*> pair;
  for (const uint8_t chain : {1, 2}) {
    pair.push_back(&world.AddQuiet(
        chain, {.endpoints = {{At("22.0.0.1").ip, static_cast<uint16_t>(9000 + chain)}}}));
    Ping(world.network, *pair.back(), world.bootnode.contact());
  }
  world.RunFor(seconds(3));
  for (int i = 0; i < 20; ++i) {
    world.Pool()({256});
    for (const sim::Host* each : pair) EXPECT_TRUE(world.pool().Find(each->id())->on_turn);
  }
}

TEST(Shares, TheOperatorSeesTheLargestPrefixAndNoAskerCanHideIt) {
  Hostile world(1);
  world.AddHonest(10);
  world.AddParty({30, 1, 3});
  const auto [size, prefix] = world.pool().LargestPrefix();
  EXPECT_EQ(size, 90);
  EXPECT_EQ(wire::AddressKey::PrefixAsSubnet(prefix).ToString(), "30.0.0.0/16");
  for (int asker = 0; asker < 100; ++asker)
    world.Pool("9.9." + std::to_string(asker) + ".9")({256});
  const auto before = world.pool().ReplyShares();
  EXPECT_EQ(before.largest.prefix, prefix);
  world.Measure(world.Pool(), 1000);
  EXPECT_NEAR(world.pool().ReplyShares().places, before.places, 8 * 16);
  world.RunFor(minutes(61));
  EXPECT_EQ(world.pool().ReplyShares().places, 0);
}

}  // namespace
}  // namespace kadgate::test
