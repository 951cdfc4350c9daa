// Whole networks, from their first packet.

#include <gtest/gtest.h>

#include "dht/lookup/resolve.h"
#include "tests/dht/support/puppet.h"

namespace kadgate::test {
namespace {

bool Finds(sim::Network& network, sim::Host& from, const sim::Host& target) {
  const auto closest = network.Lookup(from, target.id()).closest;
  return !closest.empty() && closest.front().id() == target.id();
}

bool AllFindEachOther(sim::Network& network) {
  for (const auto& from : network.hosts()) {
    for (const auto& to : network.hosts()) {
      if (from != to && !Finds(network, *from, *to)) return false;
    }
  }
  return true;
}

void JoinAllAtOnce(sim::Network& network) {
  for (const auto& host : network.hosts()) host->engine().Join({network.hosts()[0]->record()});
}

TEST(Network, AThousandJoinThroughOneBootnodeAtFivePercentLossAndSurviveAThirdVanishing) {
  sim::Network network(1, {.jitter = milliseconds(20), .loss = 0.05});
  const Record bootnode = network.Add().record();
  for (int i = 1; i < 1000; ++i) {
    network.Add().engine().Join({bootnode});
    network.clock().RunFor(milliseconds(2));
  }
  network.clock().RunFor(seconds(8));

  // All at once, so that no time passes in which tables could be mended.
  const auto count_found = [&](size_t count) {
    std::vector<std::unique_ptr<dht::Lookup>> lookups;
    size_t ended = 0;
    size_t found = 0;
    while (lookups.size() < count) {
      sim::Host& from = network.RandomLiveHost();
      const NodeId target = network.RandomLiveHost().id();
      if (target == from.id()) continue;
      lookups.push_back(std::make_unique<dht::Lookup>(
          from.engine().lookups(), target, dht::LookupOptions(),
          [&, target](const dht::LookupResult& result) {
            ++ended;
            found += !result.closest.empty() && result.closest.front().id() == target;
          }));
    }
    network.clock().RunUntil([&] { return ended == count; }, minutes(1));
    return found;
  };
  EXPECT_GE(count_found(300), 297);
  for (int i = 0; i < 300; ++i) network.hosts()[i]->Stop();  // The bootnode is among them.
  EXPECT_GE(count_found(300), 297);
}

TEST(Network, FiftyOnOneAddressFindEachOtherWithinSeconds) {
  sim::Network network(1, {.delay = milliseconds(1)});
  for (int port = 1; port <= 50; ++port) {
    network.Add({.endpoints = {At("192.168.0.1:" + std::to_string(9000 + port))}});
  }
  JoinAllAtOnce(network);
  network.clock().RunFor(seconds(5));
  for (const auto& host : network.hosts()) {
    for (const NodeId& neighbour : network.Closest(host->id(), host.get())) {
      const bool has_room =
          host->engine().table().bucket(LogDistance(host->id(), neighbour)).size() < 16;
      EXPECT_TRUE(Lists(*host, neighbour) || !has_room);
    }
  }
  EXPECT_TRUE(AllFindEachOther(network));
}

TEST(Network, ThreeAtTenPercentLossFindEachOtherAndStayListed) {
  for (uint64_t seed = 1; seed <= 100; ++seed) {
    sim::Network network(seed, {.loss = 0.1});
    for (int i = 0; i < 3; ++i) network.Add();
    JoinAllAtOnce(network);
    const auto all_listed = [&] {
      return std::ranges::all_of(
          network.hosts(), [](const auto& host) { return host->engine().table().size() == 2; });
    };
    ASSERT_TRUE(network.clock().RunUntil(all_listed, seconds(10))) << seed;
    EXPECT_FALSE(network.clock().RunUntil([&] { return !all_listed(); }, minutes(120))) << seed;
  }
}

TEST(Network, ANodeRejoinsAfterItsOwnLinkWasDownAndItsBootnodeHasGone) {
  sim::Network network;
  for (int i = 0; i < 6; ++i) network.Add();
  JoinAllAtOnce(network);
  network.clock().RunFor(seconds(10));
  network.hosts()[0]->Stop();
  sim::Host& host = *network.hosts()[1];
  network.tap = [&](sim::Datagram& d) {
    return d.from != host.endpoint() && d.to != host.endpoint();
  };
  network.clock().RunFor(minutes(20));
  ASSERT_EQ(host.engine().table().responsive(), 0);
  network.tap = nullptr;
  network.clock().RunFor(seconds(30));
  EXPECT_EQ(host.engine().table().responsive(), 4);
}

TEST(Network, ResolveFindsANodeThatHasMoved) {
  sim::Network network;
  for (int i = 0; i < 40; ++i) network.Add();
  JoinAllAtOnce(network);
  network.clock().RunFor(seconds(10));
  sim::Host& before = *network.hosts()[5];
  before.Stop();
  sim::Host& after = network.Add({.key = before.options.key});
  after.engine().Join({network.hosts()[0]->record()});
  network.clock().RunFor(seconds(5));

  sim::Host& client = network.Add({.config = {.client_only = true}});
  client.engine().Join({network.hosts()[0]->record()});
  std::optional<Record> newest;
  const dht::Resolve resolve(client.engine().lookups(), before.id(), before.record(),
                             [&](const auto& record) { newest = record; });
  network.clock().RunFor(seconds(10));
  EXPECT_EQ(newest, after.record());
}

TEST(Network, ARunRepeatsFromItsSeed) {
  const auto run = [](uint64_t seed) {
    sim::Network network(seed, {.jitter = milliseconds(10), .loss = 0.05});
    for (int i = 0; i < 30; ++i) network.Add();
    JoinAllAtOnce(network);
    network.StartChurn(minutes(1), [&] {
      const Record known = network.RandomLiveHost().record();
      network.Add().engine().Join({known});
    });
    network.clock().RunFor(minutes(1));
    return std::pair(network.packets(), network.hosts().back()->id());
  };
  EXPECT_EQ(run(7), run(7));
  EXPECT_NE(run(7), run(8));
}

// Plays one order of delivery. `choices` says which packet in flight comes next, and is extended
// with zeros; `widths` is set to how many there were to choose from.
int AnswersInOrder(std::vector<size_t>& choices, std::vector<size_t>& widths) {
  sim::Network network(1, {}, 16);
  sim::Host& a = network.Add({.config = {.maintain_table = false}});
  sim::Host& b = network.Add({.config = {.maintain_table = false}});
  std::vector<sim::Datagram> in_flight;
  network.tap = [&](sim::Datagram& datagram) {
    in_flight.push_back(datagram);
    return false;
  };
  int answers = 0;
  const auto count = [&](const dht::PingResult& r) {
    answers += r.outcome == dht::Outcome::kAnswered;
  };
  a.engine().client().Ping(b.contact(), {.attempts = 1}, count);
  b.engine().client().Ping(a.contact(), {.attempts = 1}, count);
  for (widths.clear(); !in_flight.empty() && answers < 2 && widths.size() < 40;) {
    if (choices.size() == widths.size()) choices.push_back(0);
    const auto next = in_flight.begin() + choices[widths.size()];
    widths.push_back(in_flight.size());
    const sim::Datagram datagram = *next;
    in_flight.erase(next);
    network.Deliver(datagram);
  }
  return answers;
}

TEST(Network, SimultaneousHandshakesCompleteInEveryOrderOfDelivery) {
  std::vector<size_t> choices;
  std::vector<size_t> widths;
  int orders = 0;
  do {
    ASSERT_EQ(AnswersInOrder(choices, widths), 2) << testing::PrintToString(choices);
    ASSERT_LT(++orders, 100000);
    while (!choices.empty() && ++choices.back() == widths[choices.size() - 1]) choices.pop_back();
  } while (!choices.empty());
  EXPECT_GT(orders, 70);  // The ways to interleave two handshakes of four packets.
}

}  // namespace
}  // namespace kadgate::test
