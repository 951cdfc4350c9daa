#include "tools/survey/survey.h"

#include <gtest/gtest.h>

#include "bench/sim/network.h"

namespace kadgate::tools {
namespace {

IpAddress Ip(const std::string& text) { return IpAddress::Parse(text).value(); }

// Nodes at random, in whose tables each entry is dead by that chance.
std::vector<NodeSample> Honest(size_t count, uint64_t seed, double dead = 0.7) {
  sim::SeededRandom random(seed);
  std::vector<NodeSample> nodes(count);
  for (NodeSample& node : nodes) {
    node = {{random.Array<32>()}, IpAddress::FromBytes(random.Array<4>()).value(), 48};
    for (int i = 0; i < node.entries_sampled; ++i) node.entries_silent += random.Fraction() < dead;
  }
  return nodes;
}

std::vector<std::string> Found(std::vector<NodeSample> nodes) {
  std::vector<std::string> found;
  for (const Anomaly& anomaly : FindAnomalies(std::move(nodes))) {
    found.push_back(kAnomalyKinds[anomaly.kind] + (" " + anomaly.subject) + " " +
                    std::to_string(anomaly.count));
  }
  return found;
}

using Lines = std::vector<std::string>;

TEST(SignsTest, HonestNetworksOfAnySizeShowNone) {
  for (uint64_t seed = 0; seed < 20; ++seed) {
    for (const size_t size : {0, 1, 2, 30, 5000}) EXPECT_EQ(Found(Honest(size, seed)), Lines());
  }
}

TEST(SignsTest, EachCrowdIsNamedOnceByItsPrefix) {
  auto nodes = Honest(5000, 1);
  for (int i = 0; i < 40; ++i)
    std::ranges::copy(Bytes{0xab, 0xcd, 0xef}, nodes[i].id.bytes.begin());
  for (int i = 40; i < 56; ++i) std::ranges::copy(Bytes{0xa0, 0, 0, 1}, nodes[i].id.bytes.begin());
  EXPECT_EQ(Found(nodes), (Lines{"crowd abcdef/24 40", "crowd a0000001/32 16"}));
}

TEST(SignsTest, ACrowdIsFoundThoughItIsNoCloserThanItMustBeToTakeALookup) {
  auto nodes = Honest(5000, 2);
  for (int i = 0; i < 40; ++i) {
    nodes[i].id.bytes[0] = 0x12;
    nodes[i].id.bytes[1] %= 0x40;
  }
  const Lines found = Found(nodes);
  ASSERT_EQ(found.size(), 1);
  EXPECT_TRUE(found[0].starts_with("crowd 120/10 ")) << found[0];
}

TEST(SignsTest, PackedHostsAndSubnetsAreNamedInBothFamilies) {
  auto nodes = Honest(1000, 3);
  for (int i = 0; i < 12; ++i) nodes[i].ip = Ip("192.0.2.7");
  for (int i = 12; i < 21; ++i) nodes[i].ip = Ip("203.0.113.7");
  for (int i = 100; i < 150; ++i) nodes[i].ip = Ip("2001:db8::" + std::to_string(i));
  for (int i = 200; i < 240; ++i) nodes[i].ip = Ip("198.51.100." + std::to_string(i));
  EXPECT_EQ(Found(nodes),
            (Lines{"host 2001:db8::/64 50", "host 192.0.2.7 12", "subnet 198.51.100.0/24 40"}));
}

TEST(SignsTest, ADeadTableStandsOutAndSoDoesANetworkOfThem) {
  auto nodes = Honest(5000, 4, 0.5);
  nodes[0].entries_silent = 47;
  nodes[1].entries_sampled = nodes[1].entries_silent = 5;
  EXPECT_EQ(Found(nodes), Lines{"dead_table " + nodes[0].id.ToString() + " 47"});
  EXPECT_GT(Found(Honest(100, 5, 0.98)).size(), 90);
}

TEST(SurveyTest, CountsTheCommonestNamesAndTheRestTogether) {
  StatsBuilder builder(nullptr, 0);
  int index = 0;
  for (const NodeSample& node : Honest(100, 6)) {
    const bool common = ++index <= 60;
    builder.Add(node, {}, {.client = common ? "geth" : "c" + std::to_string(index)}, {});
  }
  const Survey survey = std::move(builder).Finish();
  ASSERT_EQ(survey.clients.commonest.size(), kMostSurveyNames);
  EXPECT_EQ(survey.clients.commonest[0].name, "geth");
  EXPECT_EQ(survey.clients.commonest[0].count, 60);
  EXPECT_EQ(survey.clients.others, 21);
  EXPECT_EQ(survey.readiness.on_no_network, 100);
}

}  // namespace
}  // namespace kadgate::tools
