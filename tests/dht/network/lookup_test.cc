// Lookups in a settled network.

#include <gtest/gtest.h>

#include "bench/sim/responders.h"
#include "dht/lookup/random_walk.h"
#include "tests/dht/support/puppet.h"

namespace kadgate::test {
namespace {

class Lookups : public testing::Test {
 protected:
  void Build(int nodes) {
    network_.lan_addresses = true;
    for (int i = 0; i < nodes; ++i) network_.Add({.config = {.maintain_table = false}});
    network_.FillTables();
  }

  sim::Host& HostOf(const NodeId& id) {
    return **std::ranges::find(network_.hosts(), id, &sim::Host::id);
  }

  bool IsExact(sim::Host& from, const NodeId& target) {
    return std::ranges::equal(network_.Lookup(from, target).closest,
                              network_.Closest(target, &from), {}, &dht::Contact::id);
  }

  int CountExact(int lookups) {
    int exact = 0;
    for (int i = 0; i < lookups; ++i)
      exact += IsExact(network_.RandomLiveHost(), network_.RandomId());
    return exact;
  }

  sim::Network network_;
};

TEST_F(Lookups, AreExactWhetherNoneHalfOrAllOfTheRespondersSort) {
  Build(1500);
  EXPECT_GE(CountExact(100), 99);
  for (size_t half : {0, 1}) {
    for (size_t i = half; i < network_.hosts().size(); i += 2)
      sim::MakeSorting(*network_.hosts()[i]);
    EXPECT_GE(CountExact(100), 99) << half;
  }
}

TEST_F(Lookups, AWalkLeavesOutNoPartOfASmallNetwork) {
  Build(40);
  for (int walks = 0; walks < 200; ++walks) {
    size_t found = 0;
    const dht::RandomWalk walk(network_.RandomLiveHost().engine().lookups(),
                               [&](const dht::Contact&) { ++found; });
    ASSERT_TRUE(network_.clock().RunUntil([&] { return found == 39; }, std::chrono::seconds(8)))
        << "walk " << walks << " found " << found;
  }
}

TEST_F(Lookups, AreExactFromOneBootnodeInNetworksOfEverySize) {
  for (int more : {1, 1, 3, 10, 5, 30, 250}) {
    Build(more);
    for (const auto& host : network_.hosts()) sim::MakeSorting(*host);
    for (int i = 0; i < 10; ++i) {
      const Record bootnode = network_.RandomLiveHost().record();
      sim::Host& client = network_.Add({.config = {.client_only = true}});
      client.engine().Join({bootnode});
      EXPECT_TRUE(IsExact(client, network_.RandomId())) << network_.hosts().size();
      network_.Remove(client);
    }
  }
}

TEST_F(Lookups, FindEveryNodeOfASmallNetworkThoughOnlyTheBootnodeKnowsThem) {
  const sim::HostOptions quiet = {.config = {.maintain_table = false}};
  sim::Host& hub = network_.Add(quiet);
  for (int spokes = 1; spokes <= 8; ++spokes) {
    sim::Host& spoke = network_.Add(quiet);
    Insert(spoke, hub.record());
    Insert(hub, spoke.record());
    sim::Host& client = network_.Add({.config = {.client_only = true}});
    client.engine().Join({hub.record()});
    EXPECT_TRUE(IsExact(client, spoke.id())) << spokes;
    network_.Remove(client);
  }
}

TEST_F(Lookups, StartFromRecentRespondersUntilThoseAreStale) {
  Build(2000);
  sim::Host& from = *network_.hosts()[0];
  NodeId target = from.id();
  target.bytes[0] ^= 0x80;
  const auto first_asked_is_closest = [&] {
    std::vector<NodeId> order;
    network_.Lookup(from, target,
                    {.on_answered = [&](const auto& peer) { order.push_back(peer.id()); }});
    return order.at(0) == network_.Closest(target)[0];
  };
  EXPECT_FALSE(first_asked_is_closest());
  EXPECT_TRUE(first_asked_is_closest());
  network_.clock().RunFor(dht::RecentPeers::kLifetime);
  EXPECT_FALSE(first_asked_is_closest());
}

TEST_F(Lookups, DoNotWaitOutTheTimeoutOfADeadNode) {
  Build(500);
  sim::Host& from = *network_.hosts()[0];
  network_.Lookup(from, network_.RandomId());  // Measures round trips.
  const NodeId target = network_.RandomId();
  HostOf(network_.Closest(target, &from)[1]).Stop();
  const dht::LookupResult result = network_.Lookup(from, target);
  EXPECT_EQ(result.timeouts, 1);
  EXPECT_LT(result.elapsed, from.engine().config().request_timeout);
  EXPECT_TRUE(
      std::ranges::equal(result.closest, network_.Closest(target, &from), {}, &dht::Contact::id));
}

TEST_F(Lookups, TakeTheLateAnswerOfASlowNode) {
  Build(500);
  sim::Host& from = *network_.hosts()[0];
  network_.Lookup(from, network_.RandomId());
  const NodeId target = network_.RandomId();
  HostOf(network_.Closest(target, &from)[0]).extra_delay = milliseconds(60);
  EXPECT_TRUE(IsExact(from, target));

  sim::Host& far_away = *network_.hosts()[1];
  far_away.extra_delay = milliseconds(400);
  EXPECT_EQ(network_.Lookup(from, far_away.id()).closest.at(0).id(), far_away.id());
}

TEST_F(Lookups, DisjointPathsGetPastNeighboursThatAllLie) {
  Build(2000);
  sim::Host& from = *network_.hosts()[0];
  NodeId target = from.id();
  target.bytes[0] ^= 0x80;
  // The three that one path starts with, and every fifth node, will name only each other.
  std::vector<sim::Host*> gang;
  for (const dht::Contact& first : from.engine().table().Closest(target, 3)) {
    gang.push_back(&HostOf(first.id()));
  }
  for (size_t i = 1; i < network_.hosts().size(); i += 5) gang.push_back(network_.hosts()[i].get());
  sim::MakeColluding(gang, &target);

  std::map<NodeId, int> answers;
  const auto found = network_.Lookup(
      from, target,
      {.paths = 4, .on_answered = [&](const dht::Contact& peer) { ++answers[peer.id()]; }});
  EXPECT_TRUE(
      std::ranges::equal(found.closest, network_.Closest(target, &from), {}, &dht::Contact::id));
  for (const auto& [id, count] : answers) EXPECT_EQ(count, 1);
}

TEST_F(Lookups, OneThatIsDestroyedCallsNobodyAndAsksNoMore) {
  Build(200);
  sim::Host& from = *network_.hosts()[0];
  auto lookup =
      std::make_unique<dht::Lookup>(from.engine().lookups(), network_.RandomId(),
                                    dht::LookupOptions(), [](const auto&) { ADD_FAILURE(); });
  network_.clock().RunFor(milliseconds(10));
  lookup.reset();
  const uint64_t made = from.engine().stats().requests_made;
  ASSERT_GT(made, 0);
  network_.clock().RunFor(minutes(1));
  EXPECT_EQ(from.engine().stats().requests_made, made);
}

}  // namespace
}  // namespace kadgate::test
