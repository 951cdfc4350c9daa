// The host as the one who asks.

#include <gtest/gtest.h>

#include "tests/dht/support/puppet.h"

namespace kadgate::test {
namespace {

using dht::Outcome;
using wire::MessageType;

const sim::HostOptions kQuiet = {.config = {.maintain_table = false}};

class Requests : public testing::Test {
 protected:
  void StartPings(const dht::Contact& to, int count, const dht::RequestOptions& options = {}) {
    for (int i = 0; i < count; ++i) {
      a_.engine().client().Ping(to, options,
                                [&](const auto& r) { outcomes_.push_back(r.outcome); });
    }
  }

  void StopPacing() {
    a_.options.config.paced = false;
    a_.Restart();
  }

  std::vector<Outcome> Finish() {
    network_.clock().RunFor(minutes(1));
    EXPECT_EQ(a_.engine().requests().size(), 0);
    return std::exchange(outcomes_, {});
  }

  sim::Network network_;
  sim::Host& a_ = network_.Add(kQuiet);
  sim::Host& b_ = network_.Add(kQuiet);
  std::vector<Outcome> outcomes_;
};

TEST_F(Requests, EightAtOnceCompleteWhetherThePeerResendsReplacesOrIgnores) {
  using enum Puppet::Manner;
  std::deque<Puppet> peers;
  for (Puppet::Manner manner : {kResend, kReplace, kIgnore}) {
    Puppet& peer =
        peers.emplace_back(network_, a_, At("11.0.0.1:" + std::to_string(peers.size() + 1)));
    peer.manner = manner;
    // To a new peer, then to one that has lost the session. Neither may take a second attempt.
    for (int round = 0; round < 2; ++round) {
      StartPings({peer.record, peer.endpoint}, 8, {.attempts = 1});
      EXPECT_EQ(Finish(), std::vector(8, Outcome::kAnswered)) << peers.size() << " " << round;
      peer.ForgetKeys();
    }
  }
}

TEST_F(Requests, ManyAreInFlightAtOnce) {
  StopPacing();
  Ping(network_, a_, b_.contact());
  StartPings(b_.contact(), 100);
  network_.clock().RunFor(2 * network_.conditions.delay);
  EXPECT_EQ(outcomes_, std::vector(100, Outcome::kAnswered));
}

TEST_F(Requests, EachCompletesOnceWhenThePeerLosesItsKeysMidway) {
  StopPacing();
  Ping(network_, a_, b_.contact());
  network_.conditions.jitter = milliseconds(20);
  StartPings(b_.contact(), 40, {.attempts = 1});
  network_.clock().RunFor(milliseconds(35));
  const uint64_t served = b_.engine().stats().requests_served;
  ASSERT_TRUE(served > 5 && served < 35) << served;
  b_.Restart();
  EXPECT_EQ(Finish(), std::vector(40, Outcome::kAnswered));
}

TEST_F(Requests, AnyOneLostPacketOfAHandshakeIsMadeGood) {
  for (int lost = 0; lost < 4; ++lost) {
    a_.Restart();
    b_.Restart();
    network_.tap = [lost, count = 0](sim::Datagram&) mutable { return count++ != lost; };
    EXPECT_EQ(Ping(network_, a_, b_.contact()).outcome, Outcome::kAnswered) << lost;
  }
}

TEST_F(Requests, AFirstPingCrossesALinkOf300MsEachWay) {
  network_.conditions.delay = milliseconds(300);
  const dht::PingResult result = Ping(network_, a_, b_.contact());
  EXPECT_EQ(result.outcome, Outcome::kAnswered);
  EXPECT_EQ(result.round_trip, milliseconds(600));
  EXPECT_EQ(result.pong.observed, a_.endpoint());
  EXPECT_EQ(network_.packets(), 4);
}

TEST_F(Requests, ToADeadPeerAllEndTogether) {
  b_.Stop();
  StartPings(b_.contact(), 8);
  network_.clock().RunFor(seconds(3));
  EXPECT_EQ(outcomes_, std::vector(8, Outcome::kTimedOut));
}

TEST_F(Requests, APeerThatChallengesForEverIsGivenUp) {
  Puppet peer(network_, a_, At("11.0.0.1"));
  peer.manner = Puppet::Manner::kReplace;
  network_.tap = [&, next = network_.tap](sim::Datagram& datagram) {
    if (datagram.payload.size() > 150) datagram.payload[100] ^= 1;  // Spoils each ID signature.
    return next(datagram);
  };
  StartPings({peer.record, peer.endpoint}, 1, {.attempts = 100});
  EXPECT_EQ(Finish(), std::vector{Outcome::kHandshakeFailed});
  EXPECT_LE(a_.engine().stats().handshakes_started, 4);
}

TEST_F(Requests, BeyondTheBoundTheyAreRefused) {
  a_.options.config.max_requests = 2;
  a_.Restart();
  StartPings(b_.contact(), 3);
  EXPECT_EQ(Finish(), (std::vector{Outcome::kBusy, Outcome::kAnswered, Outcome::kAnswered}));
}

TEST_F(Requests, AnotherProtocolIdGetsNoAnswer) {
  b_.options.config.protocol_id = {'o', 't', 'h', 'e', 'r', '1'};
  b_.Restart();
  EXPECT_EQ(Ping(network_, a_, b_.contact()).outcome, Outcome::kTimedOut);
  a_.options.config.protocol_id = b_.options.config.protocol_id;
  a_.Restart();
  EXPECT_EQ(Ping(network_, a_, b_.contact()).outcome, Outcome::kAnswered);
}

TEST_F(Requests, ALateTalkAnswerHoldsUpNoOtherRequest) {
  dht::Responder& responder = b_.engine().responder();
  responder.HandleTalk("slow", [&](const dht::Contact&, ByteView payload, const dht::ReplyTo& to) {
    network_.clock().Post(seconds(3),
                          [&, to, echo = ToBytes(payload)] { responder.ReplyTalk(to, echo); });
  });
  Bytes answer;
  a_.engine().client().Talk(b_.contact(), AsBytes("slow"), Bytes{7}, {.timeout = seconds(5)},
                            [&](const dht::TalkResult& result) { answer = result.payload; });
  StartPings(b_.contact(), 2);
  network_.clock().RunFor(milliseconds(300));
  EXPECT_EQ(outcomes_, std::vector(2, Outcome::kAnswered));
  Finish();
  EXPECT_EQ(answer, Bytes{7});
}

TEST_F(Requests, ATalkTooLargeForAHandshakeFollowsIt) {
  size_t received = 0;
  b_.engine().responder().HandleTalk("p", [&](const auto&, ByteView payload, const auto& to) {
    received = payload.size();
    b_.engine().responder().ReplyTalk(to, {});
  });
  for (size_t size : {1176, 1177}) {
    a_.engine().client().Talk(b_.contact(), AsBytes("p"), Bytes(size), {.attempts = 1},
                              [&](const auto& result) { outcomes_.push_back(result.outcome); });
  }
  EXPECT_EQ(Finish(), (std::vector{Outcome::kTooLarge, Outcome::kAnswered}));
  EXPECT_EQ(received, 1176);
}

TEST_F(Requests, CrossedHandshakesCompleteWithAPeerThatKeepsOnlyItsLastKeys) {
  Puppet peer(network_, a_, At("11.0.0.1"));
  peer.manner = Puppet::Manner::kResend;
  StartPings({peer.record, peer.endpoint}, 1, {.attempts = 1});
  peer.SendPlaintext({});
  network_.clock().RunFor(2 * network_.conditions.delay);
  peer.SendHandshake(peer.record.encoded(), peer.key);
  EXPECT_EQ(Finish(), std::vector{Outcome::kAnswered});
  EXPECT_EQ(peer.Count(MessageType::kPong), 1);
  StartPings({peer.record, peer.endpoint}, 1, {.attempts = 1});
  EXPECT_EQ(Finish(), std::vector{Outcome::kAnswered});
  EXPECT_EQ(a_.engine().stats().handshakes_started, 1);
}

TEST_F(Requests, APeerThatWeHaveJustChallengedGetsNoUnreadablePacket) {
  Puppet peer(network_, a_, At("11.0.0.1"));
  peer.manner = Puppet::Manner::kResend;
  peer.SendPlaintext({});
  network_.clock().RunFor(network_.conditions.delay);
  StartPings({peer.record, peer.endpoint}, 1, {.attempts = 1});
  network_.clock().RunFor(network_.conditions.delay);
  peer.SendHandshake(peer.record.encoded(), peer.key);
  EXPECT_EQ(Finish(), std::vector{Outcome::kAnswered});
  EXPECT_EQ(peer.datagrams.size(), 1 + peer.heard.size());  // The WHOAREYOU, and messages.
}

TEST_F(Requests, AChallengeThatIsNeverAnsweredOnlyDelaysThem) {
  Puppet peer(network_, a_, At("11.0.0.1"));
  peer.manner = Puppet::Manner::kResend;
  peer.SendPlaintext({});
  network_.clock().RunFor(network_.conditions.delay);
  StartPings({peer.record, peer.endpoint}, 1, {.attempts = 1});
  EXPECT_EQ(Finish(), std::vector{Outcome::kAnswered});
}

}  // namespace
}  // namespace kadgate::test
