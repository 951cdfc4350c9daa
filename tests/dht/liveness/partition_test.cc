// A network that was cut in two becomes one again by itself.

#include "bench/sim/partition.h"

#include <gtest/gtest.h>

#include "bench/sim/gated.h"
#include "dht/discv4/service.h"

namespace kadgate::test {
namespace {

using namespace std::chrono_literals;

// The length of the cut, and whether the bootnode is alive.
class Cut : public testing::TestWithParam<std::tuple<Duration, bool>> {
 protected:
  // Once the cut is mended. A bootnode that stops is one host more.
  sim::Partition& Mended(int half) {
    const auto [length, bootnode] = GetParam();
    for (int i = 0; i < 2 * half + (bootnode ? 0 : 1); ++i) {
      world_.Add({.secrets = {}});
    }
    sim::Partition& partition = partition_.emplace(world_.network);
    partition.Join(bootnode);
    partition.CutFor(length, half < 10 ? length : 12min);
    return partition;
  }

  void ExpectListedWithinAMinute(int half) {
    const sim::Partition& partition = Mended(half);
    ASSERT_EQ(partition.EntriesAcross(), 0);
    world_.RunFor(60s);
    EXPECT_TRUE(partition.AllListTheOtherHalf());
  }

  std::optional<sim::Partition> partition_;
  sim::GatedNetwork world_;
};

TEST_P(Cut, HalvesOfFiveListEachOtherWithinAMinute) { ExpectListedWithinAMinute(5); }

TEST_P(Cut, HalvesOfSeventeenListEachOtherWithinAMinute) { ExpectListedWithinAMinute(17); }

// `./run bench partition` has larger ones.
TEST_P(Cut, InHalvesOfSixtyLookupsAreExactWithinFiveMinutes) {
  sim::Partition& partition = Mended(60);
  ASSERT_EQ(partition.EntriesAcross(), 0);
  world_.RunFor(5min);
  EXPECT_EQ(partition.ExactLookups(200), 200);
}

INSTANTIATE_TEST_SUITE_P(Each, Cut, testing::Combine(testing::Values(5min, 24h), testing::Bool()),
                         [](const testing::TestParamInfo<Cut::ParamType>& each) {
                           return std::to_string(std::get<0>(each.param) / 1min) + "Minutes" +
                                  (std::get<1>(each.param) ? "WithBootnode" : "WithNone");
                         });

// Within two hours, every verdict from before the cut has ended.
TEST(GatedCut, HalvesOfSeventeenListEachOtherWithinAMinute) {
  for (const Duration length : {5min, 120min}) {
    for (const bool bootnode : {true, false}) {
      sim::GatedNetwork world;
      for (int i = 0; i < (bootnode ? 34 : 35); ++i) world.Add();
      sim::Partition partition(world.network);
      partition.Join(bootnode);
      partition.CutFor(length);
      ASSERT_EQ(partition.EntriesAcross(), 0);
      world.RunFor(60s);
      EXPECT_TRUE(partition.AllListTheOtherHalf()) << length / 1min << " minutes, " << bootnode;
    }
  }
}

// In some of these, two nodes have tried each other a moment before the mend.
TEST(CutAtManySeeds, NoPairIsLeftOut) {
  for (uint64_t seed = 1; seed <= 10; ++seed) {
    sim::Network network(seed, {.jitter = 10ms});
    for (int i = 0; i < 34; ++i) network.Add();
    sim::Partition partition(network);
    partition.Join(true);
    partition.CutFor(5min);
    network.clock().RunFor(60s);
    EXPECT_TRUE(partition.AllListTheOtherHalf()) << seed;
  }
}

TEST(Discv4Cut, HalvesOfSeventeenFindEachOtherWithNoBootnode) {
  sim::Network network;
  std::vector<dht::discv4::Service*> services;
  for (int i = 0; i < 35; ++i) {
    sim::Host& host = network.Add({.config = {.maintain_table = false}});
    services.push_back(&host.Attach(std::make_shared<dht::discv4::Service>(
        host.engine(), *host.options.key, NodeOptions().discv4_rate)));
    services.back()->Join({wire::Enode::Of(network.hosts().front()->record()).value()});
  }
  network.clock().RunFor(3min);
  network.hosts().front()->Stop();
  const auto listed_across = [&](size_t node) {
    size_t count = 0;
    for (size_t other = 1 + node % 2; other < services.size(); other += 2) {
      count += services[node]->table().Find(network.hosts()[other]->id()) != nullptr;
    }
    return count;
  };
  sim::Partition(network).CutFor(10min);
  for (size_t node = 1; node < services.size(); ++node) ASSERT_EQ(listed_across(node), 0);
  network.clock().RunFor(60s);
  for (size_t node = 1; node < services.size(); ++node) EXPECT_GE(listed_across(node), 10);
}

}  // namespace
}  // namespace kadgate::test
