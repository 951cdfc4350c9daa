#include <gtest/gtest.h>

#include "tests/dht/support/puppet.h"

namespace kadgate::test {
namespace {

using dht::Drop;
using dht::Outcome;

class Limited : public testing::Test {
 protected:
  // An unreadable packet from a new node ID.
  void Knock(const Endpoint& from) {
    wire::PacketCodec codec(network_.RandomId(), wire::kDefaultProtocolId);
    network_.Deliver(
        {from, host_.endpoint(), ToBytes(codec.EncodeMessage(host_.id(), {}, {}, {}, {}))});
  }

  uint64_t ChallengesFor(int count, const std::function<std::string(int)>& address) {
    const uint64_t before = host_.engine().stats().challenges_sent;
    for (int i = 0; i < count; ++i) Knock(At(address(i)));
    return host_.engine().stats().challenges_sent - before;
  }

  void Configure(const Limits& limits) {
    host_.options.config.limits = limits;
    host_.Restart();
  }

  sim::Network network_;
  sim::Host& host_ = network_.Add({.config = {.maintain_table = false}});
  sim::Host& peer_ = network_.Add({.config = {.maintain_table = false, .paced = false}});
};

TEST_F(Limited, ChallengesAreLimitedForAnAddressAndForASubnet) {
  EXPECT_EQ(ChallengesFor(200, [](int) { return "11.0.0.1"; }), 60);
  network_.clock().RunFor(seconds(1));
  EXPECT_EQ(ChallengesFor(200, [](int) { return "11.0.0.1"; }), 20);
  network_.clock().RunFor(seconds(3));
  EXPECT_EQ(ChallengesFor(999, [](int i) { return "11.0.1." + std::to_string(i % 250); }), 300);
}

TEST_F(Limited, LocalAndAllowedAddressesAreExemptUnlessToldOtherwise) {
  Configure({.allow = {*Subnet::Parse("11.0.0.0/8")}});
  for (const char* address : {"127.0.0.1", "10.0.0.1", "11.0.0.1"}) {
    EXPECT_EQ(ChallengesFor(100, [&](int) { return address; }), 100) << address;
  }
  Configure({.include_local = true});
  EXPECT_EQ(ChallengesFor(100, [](int) { return "127.0.0.1"; }), 60);
}

TEST_F(Limited, HandshakesAreRefusedBeforeAnyCurveWork) {
  Configure({.handshakes = {.total = 1}});
  Puppet puppet(network_, host_, At("11.0.0.1"));
  const auto stranger = crypto::PrivateKey::Generate(network_.random());
  for (int i = 0; i < 3; ++i) puppet.Connect();
  puppet.Connect();  // The last of the burst.
  puppet.ForgetKeys();
  puppet.SendPlaintext({});
  puppet.Settle();
  puppet.SendHandshake(puppet.record.encoded(), stranger);
  puppet.Settle();
  EXPECT_EQ(host_.engine().stats().dropped(Drop::kRateLimited), 1);
  EXPECT_EQ(host_.engine().stats().dropped(Drop::kInvalidIdProof), 0);
}

TEST_F(Limited, ForgedPacketsCannotUseUpAnOpenSessionsBudget) {
  ASSERT_EQ(Ping(network_, peer_, host_.contact()).outcome, Outcome::kAnswered);
  for (int i = 0; i < 2000; ++i) Knock(peer_.endpoint());
  const uint64_t sent = peer_.engine().stats().packets_sent;
  EXPECT_EQ(Ping(network_, peer_, host_.contact()).outcome, Outcome::kAnswered);
  EXPECT_EQ(peer_.engine().stats().packets_sent, sent + 1);
}

TEST_F(Limited, RequestsInASessionAreLimitedToo) {
  Configure({.requests = {.per_ip = 10}});
  Ping(network_, peer_, host_.contact());
  network_.clock().RunFor(seconds(5));
  int answered = 0;
  for (int i = 0; i < 100; ++i) {
    peer_.engine().client().Ping(host_.contact(), {.attempts = 1}, [&](const auto& result) {
      answered += result.outcome == Outcome::kAnswered;
    });
  }
  network_.clock().RunFor(seconds(5));
  EXPECT_EQ(answered, 30);
}

TEST_F(Limited, AFloodOfAbandonedHandshakesLevelsOffAndAnHonestPeerStillConnects) {
  host_.options.config.max_challenges = 500;
  Configure({.handshakes = {10, 50, 20}});
  std::optional<Outcome> outcome;
  for (int tick = 0; tick < 400; ++tick) {
    for (int i = 0; i < 20; ++i)
      Knock(At("11.0." + std::to_string(i) + "." + std::to_string(tick % 250)));
    if (tick == 300) {
      peer_.engine().client().Ping(host_.contact(), {.attempts = 1},
                                   [&](const auto& result) { outcome = result.outcome; });
    }
    network_.clock().RunFor(milliseconds(10));
    ASSERT_LE(host_.engine().sessions().open_challenges(), 500);
  }
  EXPECT_GT(host_.engine().stats().dropped(Drop::kRateLimited), 4000);
  EXPECT_EQ(outcome, Outcome::kAnswered);
}

TEST_F(Limited, EveryBanEvictsAndThenExpires) {
  const std::array<std::function<void()>, 2> bans = {
      [&] { host_.engine().Ban(peer_.id(), minutes(1)); },
      [&] { host_.engine().Ban(Subnet(peer_.endpoint().ip, 16), minutes(1)); }};
  for (const auto& ban : bans) {
    ASSERT_TRUE(Insert(host_, peer_.record()));
    ban();
    EXPECT_FALSE(Lists(host_, peer_.id()));
    EXPECT_EQ(Ping(network_, peer_, host_.contact()).outcome, Outcome::kTimedOut);
    network_.clock().RunFor(minutes(1));
    EXPECT_EQ(Ping(network_, peer_, host_.contact()).outcome, Outcome::kAnswered);
  }
}

TEST_F(Limited, NetrestrictShutsOutOtherAddresses) {
  host_.options.config.netrestrict = {*Subnet::Parse("10.0.0.0/8")};
  host_.Restart();
  EXPECT_EQ(Ping(network_, peer_, host_.contact()).outcome, Outcome::kTimedOut);
  host_.engine().Join({peer_.record()});
  EXPECT_TRUE(network_.Lookup(host_, peer_.id()).closest.empty());
  EXPECT_EQ(host_.engine().stats().packets_sent, 0);
}

}  // namespace
}  // namespace kadgate::test
