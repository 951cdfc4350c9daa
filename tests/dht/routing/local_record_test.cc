#include <gtest/gtest.h>

#include "tests/dht/support/puppet.h"

namespace kadgate::test {
namespace {

class OwnRecord : public testing::Test {
 protected:
  // From a voter in a subnet of its own, unless one is named.
  void Vote(const std::string& observed, std::string voter = "") {
    const std::string number = std::to_string(++voters_);
    if (voter.empty())
      voter = At(observed).ip.is_v4() ? "12.0." + number + ".1" : "2a00:" + number + "::1";
    const Record record = RecordAt(crypto::PrivateKey::Generate(network_.random()), At(voter));
    host_.engine().address_discovery().OnVote({record, At(voter)}, At(observed));
  }

  void RestartWithState() {
    host_.options.config.previous_record = host_.record();
    host_.options.config.addresses[0].learned =
        host_.engine().address_discovery().selector(true)->learned();
    network_.clock().RunFor(seconds(1));
    host_.Restart();
  }

  sim::Network network_;
  sim::Host& host_ =
      network_.Add({.config = {.addresses = {{At("127.0.0.1")}, {At("[::]:9000")}}}});
  int voters_ = 0;
};

TEST_F(OwnRecord, IsIdenticalAfterARestartWithStateAndNoChange) {
  for (int i = 0; i < 3; ++i) Vote("11.0.0.1");
  const Record before = host_.record();
  ASSERT_EQ(before.udp4(), At("11.0.0.1"));
  RestartWithState();
  EXPECT_EQ(host_.record(), before);
}

TEST_F(OwnRecord, HasAHigherSeqAfterAChangeEvenIfOnlyTheKeySurvived) {
  for (uint8_t i = 1; i < 50; ++i) ASSERT_TRUE(host_.engine().local().Set("n", Bytes{i}).ok());
  const uint64_t highest = host_.record().seq();
  network_.clock().RunFor(seconds(1));
  host_.Restart();
  EXPECT_GT(host_.record().seq(), highest);
}

TEST_F(OwnRecord, HasAHigherSeqAfterAChangeEvenIfTheClockWentBack) {
  const Record from_the_future = RecordAt(*host_.options.key, At("127.0.0.2"), uint64_t{1} << 60);
  host_.options.config.previous_record = from_the_future;
  host_.Restart();
  EXPECT_EQ(host_.record().seq(), from_the_future.seq() + 1);
}

TEST_F(OwnRecord, LearnsItsAddressFromPongs) {
  for (int i = 0; i < 3; ++i) {
    EXPECT_EQ(host_.record().udp4(), At("127.0.0.1"));
    Ping(network_, host_, network_.Add().contact());
  }
  EXPECT_EQ(host_.record().udp4(), host_.endpoint());
}

TEST_F(OwnRecord, DoesNotFlapBetweenTwoPortsButFollowsAClearMargin) {
  for (int i = 0; i < 3; ++i) Vote("11.0.0.1:1");
  const Record settled = host_.record();
  for (int i = 0; i < 100; ++i) Vote(i % 5 < 3 ? "11.0.0.1:2" : "11.0.0.1:1");
  EXPECT_EQ(host_.record(), settled);
  for (int i = 0; i < 30; ++i) Vote("11.0.0.1:2");
  EXPECT_EQ(host_.record().udp4(), At("11.0.0.1:2"));
}

TEST_F(OwnRecord, OneSubnetHasOneVoteAndLanVotesCannotHideAPublicAddress) {
  for (int i = 1; i < 9; ++i) Vote("11.0.0.1", "13.0.0." + std::to_string(i));
  EXPECT_EQ(host_.record().udp4(), At("127.0.0.1"));
  for (int i = 0; i < 2; ++i) Vote("11.0.0.1");
  for (int i = 1; i < 20; ++i) Vote("10.0.0.1", "10.0.1." + std::to_string(i));
  EXPECT_EQ(host_.record().udp4(), At("11.0.0.1"));
}

TEST_F(OwnRecord, VotesAreCountedForEachFamily) {
  for (int i = 0; i < 3; ++i) {
    Vote("11.0.0.1:1");
    Vote("[2a01::1]:2");
  }
  EXPECT_EQ(host_.record().udp4(), At("11.0.0.1:1"));
  EXPECT_EQ(host_.record().udp6(), At("[2a01::1]:2"));
}

TEST_F(OwnRecord, AnExplicitAddressBeatsStoredStateAndVotes) {
  for (int i = 0; i < 3; ++i) Vote("11.0.0.1");
  host_.options.config.addresses = {{At("10.0.0.7"), true}};
  RestartWithState();
  for (int i = 0; i < 10; ++i) Vote("11.0.0.1");
  EXPECT_EQ(host_.record().udp4(), At("10.0.0.7"));
}

TEST_F(OwnRecord, ARefusedEntryLeavesItAsItWas) {
  const Record before = host_.record();
  EXPECT_FALSE(host_.engine().local().Set("udp", Bytes{1}).ok());
  EXPECT_FALSE(host_.engine().local().Set("big", wire::StringValue(Bytes(200))).ok());
  EXPECT_EQ(host_.record(), before);
}

}  // namespace
}  // namespace kadgate::test
