#include "bench/readiness/upgrades.h"

#include <gtest/gtest.h>

namespace kadgate::bench {
namespace {

// `./run bench readiness` has 2,000 nodes. The error is the share that upgrades between two checks
// of a node, so it is the day that cannot be much shorter.
TEST(UpgradesTest, ReadinessFollowsTheTruthForADayAndThenTheStragglersAreBehind) {
  const UpgradeOutcome outcome = RunUpgrades({.nodes = 200});
  EXPECT_GT(outcome.looks, 200);
  EXPECT_LE(outcome.worst_error, 0.01);
  EXPECT_GE(outcome.ready, 176);
  EXPECT_EQ(outcome.behind, (std::map<std::string, size_t>{{"idle 1.0", 16}, {"liar 2.0", 6}}));
  EXPECT_EQ(outcome.current, 178);
}

}  // namespace
}  // namespace kadgate::bench
