// What the operator is told when discv4 cannot work.

#include "tests/dht/discv4/other_client.h"
#include "tests/dht/support/told.h"

namespace kadgate::test {
namespace {

class Discv4Health : public Discv4 {
 protected:
  std::string warning() { return node_.service.warning(); }

  std::vector<std::string> warnings_;
  Speaker node_ = Attach(AddQuiet(9, {.log = WarningsTo(warnings_)}));
};

struct Skew {
  OtherClient::Rules rules;
  const char* told;
};

class WrongClock : public Discv4Health, public testing::WithParamInterface<Skew> {};

TEST_P(WrongClock, IsNamedOnceAndTheWarningEndsWhenItIsSet) {
  OtherClient seed(network, "8.8.8.8:30303", GetParam().rules);
  node_.service.Join({seed.enode()});
  RunFor(seconds(21));
  EXPECT_TRUE(Told({warning()}, GetParam().told + std::string(" that of 8.8.8.8")));
  RunFor(minutes(30));
  EXPECT_TRUE(Told({warning()}, "clock"));
  EXPECT_TRUE(Told(warnings_, "clock"));
  seed.rules.clock_ahead = 0;
  RunFor(seconds(35));
  EXPECT_EQ(warning(), "");
}

INSTANTIATE_TEST_SUITE_P(
    , WrongClock,
    testing::Values(Skew{{.clock_ahead = -60}, "clock is about 60 s ahead of"},
                    Skew{{.clock_ahead = 60}, "clock is about 60 s behind"},
                    Skew{{.clock_ahead = 40}, "clock is about 40 s behind"},
                    Skew{{.clock_ahead = 720000}, "clock is about 720000 s behind"},
                    Skew{{.clock_ahead = 60, .echoes_expiration = true}, "s behind"}));

TEST_F(Discv4Health, AFirstNodeLearnsOfItsClockFromCallers) {
  OtherClient caller(network, "8.8.8.8:30303", {});
  for (const auto& [ahead, told] : {std::pair(-60, "ahead of"), {30, "behind"}}) {
    caller.rules.clock_ahead = ahead;
    caller.Ping(node_.host.endpoint());
    RunFor(seconds(2));
    EXPECT_TRUE(Told({warning()}, told));
    RunFor(minutes(6));
    EXPECT_EQ(warning(), "");
  }
}

TEST_F(Discv4Health, ACallerThatMayBeBesuIsASignOfAClockOnlyIfItFailsTwice) {
  Exchange(asker_, key_, Type::kPing, v4::PingItems(asker_, 0, {}, Soon() + 40, 0), seconds(5));
  EXPECT_EQ(server_.service.warning(), "");
  Exchange(asker_, key_, Type::kPing, v4::PingItems(asker_, 0, {}, Soon() + 40, 0), seconds(5));
  EXPECT_TRUE(Told({server_.service.warning()}, "40 s behind that caller's; one of the two"));
}

TEST_F(Discv4Health, WhileSomePeersAnswerItTakesMostOfThemAndThreeSubnets) {
  const OtherClient besu(network, "8.8.1.1:30303", {.clock_ahead = -45, .packet_life = 60});
  std::list<OtherClient> geths;
  node_.service.Join({besu.enode()});
  const auto add = [&](const std::string& at) {
    node_.service.Join({geths.emplace_back(network, at, OtherClient::Rules{-45}).enode()});
    RunFor(seconds(5));
  };
  for (int i = 1; i <= 6; ++i) add("8.8.2." + std::to_string(i) + ":30303");
  for (int i = 0; i < 50; ++i) {
    const Endpoint forged = At("9.9." + std::to_string(i) + ".1:30303");
    network.Send({forged, node_.host.endpoint(),
                  v4::Seal(key_, Type::kPing, v4::PingItems(forged, 0, {}, 1, 0))});
  }
  add("8.8.3.1:30303");
  ASSERT_EQ(node_.service.table().responsive(), 1);
  EXPECT_EQ(warning(), "");
  add("8.8.4.1:30303");
  EXPECT_TRUE(Told({warning()}, "about 45 s ahead of") && Told({warning()}, "one of 3"));
}

TEST_F(Discv4Health, ASilentBootnodeIsNamedAndSoIsTheKeyThatAnswersInItsPlace) {
  node_.service.Join({{key_.public_key().Coordinates(), At("8.8.8.8:30303")}});
  RunFor(seconds(13));
  EXPECT_TRUE(Told(warnings_, "no answer by discv4 from 8.8.8.8:30303"));
  const OtherClient other(network, "8.8.8.8:30303", {.pings_back = false});
  RunFor(seconds(30));
  EXPECT_TRUE(Told({warning()}, "the node there is " + other.enode().ToString()));
  EXPECT_EQ(node_.service.table().size(), 0);
  node_.service.Join({other.enode()});
  RunFor(seconds(5));
  EXPECT_EQ(warning(), "");
}

TEST_F(Discv4Health, LossIsNotTakenForAWrongClock) {
  network.conditions.loss = 0.5;
  const OtherClient besu(network, "8.8.8.8:30303", {.packet_life = 60});
  int answered = 0;
  int blamed = 0;
  for (int i = 0; i < 200; ++i) {
    node_.service.Ping(besu.neighbour(), [&](const auto& pong) {
      answered += pong.ok();
      blamed += std::string(pong.status().message()).find("clock") != std::string::npos;
    });
    RunFor(seconds(10));
  }
  EXPECT_GT(answered, 150);
  EXPECT_EQ(blamed, 0);
}

}  // namespace
}  // namespace kadgate::test
