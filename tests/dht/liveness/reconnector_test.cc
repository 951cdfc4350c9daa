// Which lost peers and bootnodes are tried again.

#include "tests/dht/liveness/neighbourhood.h"

namespace kadgate::test {
namespace {

using namespace std::chrono_literals;

class Reconnecting : public Neighbourhood {
 protected:
  // Five peers stay, and five are cut off after an hour, for six.
  void Cut(const std::string& near_prefix, const std::string& far_prefix) {
    for (int i = 1; i <= 5; ++i) {
      Meet(near_prefix + std::to_string(i) + ".1:9000");
      far_.push_back(&Meet(far_prefix + std::to_string(i) + ".1:9000"));
    }
    RunFor(1h);
    network_.tap = [this](sim::Datagram& each) {
      return std::ranges::count(far_, each.to, &sim::Host::endpoint) == 0;
    };
    RunFor(6h);
    ASSERT_EQ(engine().table().size(), 5);
  }

  void Visit(const std::vector<std::string>& endpoints, Duration stay) {
    std::vector<sim::Host*> visitors;
    visitors.reserve(endpoints.size());
    for (const std::string& each : endpoints) visitors.push_back(&Meet(each));
    RunFor(stay);
    for (sim::Host* each : visitors) network_.Remove(*each);
    RunFor(5min);
  }

  // With one node alone to try them, a round of all its lost peers takes 20 minutes.
  void ExpectTheCutHeals() {
    network_.tap = nullptr;
    RunFor(25min);
    for (const sim::Host* each : far_) EXPECT_TRUE(Lists(node_, each->id()));
  }

  std::vector<sim::Host*> far_;
};

TEST_F(Reconnecting, VisitorsThatComeAndGoDoNotPushSteadyPeersOut) {
  Cut("11.0.", "11.1.");
  for (int round = 0; round < 18; ++round) Visit(std::vector<std::string>(6), 20min);
  ExpectTheCutHeals();
}

TEST_F(Reconnecting, NorDoesOneHostOnTheLanWhoseManyIdsOutstayThem) {
  Cut("10.0.", "10.1.");
  std::vector<std::string> endpoints;
  for (int port = 9000; port < 9060; ++port)
    endpoints.push_back("10.0.0.99:" + std::to_string(port));
  Visit(endpoints, 2h);
  ExpectTheCutHeals();
}

TEST_F(Reconnecting, ABootnodeThatAnswersButHasNoPlaceIsSeldomAsked) {
  node_.options.config.refresh = false;
  node_.Restart();
  MeetMany(100);
  sim::Host& bootnode =
      network_.Add({.config = {.maintain_table = false}, .key = KeyAt(network_, node_.id(), 256)});
  engine().Join({bootnode.record()});
  RunFor(10min);
  ASSERT_FALSE(Lists(node_, bootnode.id()));
  int asked = 0;
  network_.tap = [&](sim::Datagram& each) {
    asked += each.to == bootnode.endpoint() ? 1 : 0;
    return true;
  };
  RunFor(1h);
  EXPECT_NEAR(asked, 3, 1);
}

}  // namespace
}  // namespace kadgate::test
