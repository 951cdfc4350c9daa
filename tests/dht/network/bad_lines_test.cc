// Lookups where packets are lost and most nodes are gone.

#include <gtest/gtest.h>

#include "base/percentile.h"
#include "bench/sim/responders.h"
#include "tests/dht/support/puppet.h"

namespace kadgate::test {
namespace {

class BadLines : public testing::Test {
 protected:
  struct Tally {
    int exact = 0;
    std::vector<double> milliseconds;
  };

  void Build(size_t live, size_t dead) {
    network_.lan_addresses = true;
    for (size_t i = 0; i < live + dead; ++i) {
      sim::Host& host = network_.Add({.config = {.maintain_table = false}});
      if (i % 2 == 0) sim::MakeSorting(host);
    }
    network_.FillTables();
    for (size_t i = 0; i < dead; ++i) network_.hosts()[live + i]->Stop();
  }

  Tally LookUp(int lookups) {
    Tally tally;
    for (int i = 0; i < lookups; ++i) {
      sim::Host& from = network_.RandomLiveHost();
      const NodeId target = network_.RandomId();
      const dht::LookupResult result = network_.Lookup(from, target);
      tally.exact += std::ranges::equal(result.closest, network_.Closest(target, &from), {},
                                        &dht::Contact::id);
      tally.milliseconds.push_back(static_cast<double>(result.elapsed / milliseconds(1)));
    }
    return tally;
  }

  sim::Network network_;
};

TEST_F(BadLines, LookupsStayExactWithOnePacketInTwentyLost) {
  Build(1000, 0);
  network_.conditions.loss = 0.05;
  EXPECT_GE(LookUp(200).exact, 196);
}

TEST_F(BadLines, LookupsStayExactAndQuickWithHalfTheNodesDeadAsWell) {
  Build(1000, 1000);
  network_.conditions.loss = 0.15;
  const Tally tally = LookUp(100);
  EXPECT_GE(tally.exact, 90);
  EXPECT_LE(base::Percentile(tally.milliseconds, 0.5), 1200);  // Of the simulator's clock.
}

TEST_F(BadLines, DeadNodesAloneAreNotTakenForLoss) {
  Build(500, 500);
  sim::Host& from = *network_.hosts()[0];
  for (int i = 0; i < 10; ++i) {
    for (const TracedRequest& request : network_.Lookup(from, network_.RandomId()).trace) {
      EXPECT_LE(request.overdue.size(), 3);
    }
  }
  EXPECT_EQ(from.engine().requests().loss().loss(), 0);
}

// The peer repeats a challenge that was lost, which then names a packet sent long before.
TEST_F(BadLines, ARepeatedChallengeIsNoSlowRoundTrip) {
  Build(300, 0);
  sim::Host& from = *network_.hosts()[0];
  NodeId far = from.id();
  far.bytes[0] ^= 0x80;
  network_.Lookup(from, far);
  const Duration patience = from.engine().requests().round_trips().patience();
  std::set<Endpoint> spoken;
  network_.tap = [&](sim::Datagram& packet) {
    return packet.payload.size() != wire::kWhoAreYouSize || !spoken.insert(packet.from).second;
  };
  Duration longest{};
  network_.Lookup(from, from.id(), {.on_answered = [&](const dht::Contact&) {
                    longest = std::max(longest, from.engine().requests().round_trips().patience());
                  }});
  EXPECT_GT(spoken.size(), 8);
  EXPECT_EQ(longest, patience);
}

TEST_F(BadLines, ALookupDoesNotQueueBehindAPingForTheHandshake) {
  Build(2, 0);
  sim::Host& from = *network_.hosts()[0];
  bool answered = false;
  from.engine().client().Ping(network_.hosts()[1]->contact(), {}, [&](const auto& pong) {
    answered = pong.outcome == dht::Outcome::kAnswered;
  });
  EXPECT_EQ(network_.Lookup(from, network_.RandomId()).trace.front().answered,
            4 * network_.conditions.delay);
  network_.clock().RunFor(seconds(1));
  EXPECT_TRUE(answered);
}

TEST_F(BadLines, ALostHandshakeIsSentAgainWithoutANewChallenge) {
  Build(2, 0);
  sim::Host& from = *network_.hosts()[0];
  int sent = 0;
  network_.tap = [&](sim::Datagram& packet) {
    return packet.from != from.endpoint() || ++sent != 2;
  };
  const dht::LookupResult result = network_.Lookup(from, network_.hosts()[1]->id());
  ASSERT_EQ(result.closest.size(), 1);
  const TracedRequest& request = result.trace.front();
  ASSERT_EQ(request.overdue.size(), 1);
  EXPECT_EQ(request.answered, request.overdue[0] + 2 * network_.conditions.delay);
}

}  // namespace
}  // namespace kadgate::test
