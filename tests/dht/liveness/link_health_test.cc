// Whose fault a silence is.

#include "tests/dht/liveness/neighbourhood.h"

namespace kadgate::test {
namespace {

using namespace std::chrono_literals;

class Link : public Neighbourhood {};

TEST_F(Link, APeerInBothTheTableAndThePoolCountsOnce) {
  MeetMany(8);
  const std::array lan = {&Meet("10.0.0.2:9000"), &Meet("10.0.0.3:9000")};
  RunFor(30min);
  ASSERT_EQ(engine().pool().size(), 10);
  for (sim::Host* each : lan) each->Stop();
  RunFor(15min);
  EXPECT_EQ(engine().table().size(), 8);
  EXPECT_EQ(engine().pool().size(), 8);
}

TEST_F(Link, ANeighbourWithAPublicAddressDoesNotVouchForTheUplink) {
  engine().SetHost({.addresses = {{node_.endpoint().ip, dht::SubnetOf(node_.endpoint().ip)}},
                    .has_default_route = {false, true}});
  MeetMany(60);
  const Endpoint neighbour = Meet("12.0.0.2:9000").endpoint();
  RunFor(30min);
  const size_t entries = engine().table().size();
  network_.tap = [&](sim::Datagram& each) {
    return each.to == neighbour || each.from == neighbour;
  };
  RunFor(1h);
  EXPECT_EQ(engine().table().size(), entries);
  EXPECT_EQ(engine().pool().size(), 61);
}

TEST_F(Link, OneHostThatMissesItsChecksOnPurposeDoesNotKeepTheDeadIn) {
  std::vector<sim::Host*> ids;
  ids.reserve(8);
  for (int i = 0; i < 8; ++i) ids.push_back(&Meet("13.0.0.1:" + std::to_string(9000 + i)));
  sim::Host& dead = Meet();
  MeetMany(20);
  RunFor(30min);
  bool deaf = false;
  network_.tap = [&](sim::Datagram& each) { return !deaf || each.to.ip != ids[0]->endpoint().ip; };
  // It names a newer record, and ignores the request for that and the check that follows.
  const auto misbehave_for = [&](Duration time) {
    for (; time > 0s; time -= 7s) {
      deaf = true;
      for (const sim::Host* each : ids) engine().keeper().OnRecordSeq(each->contact(), UINT64_MAX);
      RunFor(4500ms);
      deaf = false;
      RunFor(2500ms);
    }
  };
  misbehave_for(20min);
  dead.Stop();
  misbehave_for(10min);
  EXPECT_EQ(engine().pool().Find(dead.id()), nullptr);
}

TEST_F(Link, AnOutageIsLoggedWithItsEndAndCostsFewPackets) {
  MeetMany(300);
  RunFor(30min);
  ASSERT_GT(engine().table().size(), 70);
  log_.clear();
  network_.tap = [](sim::Datagram&) { return false; };
  RunFor(30min);
  const uint64_t before = network_.packets();
  RunFor(1000s);
  EXPECT_LT(network_.packets() - before, 5000);
  network_.tap = nullptr;
  RunFor(1min);
  EXPECT_EQ(engine().table().responsive(), engine().table().size());
  ASSERT_EQ(log_.size(), 2);
  EXPECT_TRUE(log_[0].starts_with("no peer answers")) << log_[0];
  EXPECT_EQ(log_[1], "peers are answering");
}

}  // namespace
}  // namespace kadgate::test
