// Crowds in the routing table, in lookups, and in what a walk reports.

#include <gtest/gtest.h>

#include "bench/sim/hostile.h"
#include "dht/lookup/diverse_feed.h"
#include "tests/dht/support/puppet.h"

namespace kadgate::test {
namespace {

using sim::Hostile;

ptrdiff_t CountInFarthest(sim::Host& host, const std::string& network) {
  return std::ranges::count_if(host.engine().table().bucket(256), [&](const auto& entry) {
    return Subnet::Parse(network)->Contains(entry.contact.endpoint.ip);
  });
}

class TableOf : public Hostile, public testing::Test {
 protected:
  TableOf() : Hostile(1) { bootnode.engine().pool_keeper().Configure({}).IgnoreError(); }
};

TEST_F(TableOf, APrefixThatCameFirstGivesWayDownToTwoPlaces) {
  AddParty({64, 1, 1});
  ASSERT_EQ(CountInFarthest(bootnode, "30.0.0.0/16"), 16);
  AddHonest(100);
  EXPECT_EQ(CountInFarthest(bootnode, "30.0.0.0/16"), 2);
  EXPECT_EQ(bootnode.engine().table().bucket(256).size(), 16);
}

TEST_F(TableOf, ANetworkInOnePrefixKeepsHalfAgainstACrowdOfTheLastHour) {
  AddHonest(64, sim::Hosting::kOnePrefix);
  Establish();
  AddParty({100, 100, 1});
  EXPECT_EQ(CountInFarthest(bootnode, "20.0.0.0/16"), 8);
}

TEST_F(TableOf, NoCrowdDisplacesEntriesThatAreNotCrowded) {
  AddHonest(64);
  AddParty({100, 100, 1});
  EXPECT_EQ(CountInFarthest(bootnode, "30.0.0.0/8"), 0);
}

// Answers every FINDNODE with those of `records` that are at distance 256.
void AnswerWith(sim::Host& host, const std::vector<Record>& records) {
  dht::Responder& responder = host.engine().responder();
  responder.Handle(wire::MessageType::kFindNode,
                   [&responder, records](const dht::Inbound& inbound) {
                     wire::NodesPacker packer;
                     for (const Record& record : records) packer.Add(record.encoded());
                     responder.ReplyNodes({inbound.peer.key(), inbound.message.id}, packer);
                     return dht::Drop::kNone;
                   });
}

TEST(Lookup, AsksTwoOfASubnetOnOneWordAndTheRestOnceItAnswers) {
  for (const bool alive : {false, true}) {
    sim::Network network;
    sim::Host& teller = network.Add({.config = {.maintain_table = false}});
    std::vector<Record> records;
    for (int i = 1; i <= 15; ++i) {
      sim::Host& host = network.Add({.config = {.maintain_table = false},
                                     .endpoints = {At("9.9.9." + std::to_string(i) + ":9000")},
                                     .key = KeyAt(network, teller.id(), 256)});
      records.push_back(host.record());
      if (!alive) host.Stop();
    }
    AnswerWith(teller, records);
    std::set<Endpoint> asked;
    network.tap = [&](const sim::Datagram& packet) {
      if (Subnet::Parse("9.9.9.0/24")->Contains(packet.to.ip)) asked.insert(packet.to);
      return true;
    };
    sim::Host& newcomer = network.Add({.config = {.client_only = true}});
    newcomer.engine().Join({teller.record()});
    EXPECT_EQ(network.Lookup(newcomer, records[0].id()).closest.size(), alive ? 16 : 1);
    EXPECT_EQ(asked.size(), alive ? 15 : 2);
  }
}

TEST(Lookup, FallsBackToFewSecondAddressesOfASilentSubnet) {
  sim::Network network;
  sim::Host& teller = network.Add({.config = {.maintain_table = false}});
  std::vector<Record> records;
  for (int i = 1; i <= 15; ++i) {
    wire::RecordEntries second;
    wire::SetEndpoint(second, At("[2a09::" + std::to_string(i) + "]:9000"));
    records.push_back(RecordAt(KeyAt(network, teller.id(), 256),
                               At("30." + std::to_string(i) + ".0.1:9000"), 1, second));
  }
  AnswerWith(teller, records);
  std::set<Endpoint> asked;
  network.tap = [&](const sim::Datagram& packet) {
    if (!packet.to.ip.is_v4()) asked.insert(packet.to);
    return true;
  };
  sim::Host& newcomer = network.Add(
      {.config = {.client_only = true}, .endpoints = {At("8.8.8.8:9000"), At("[2a08::1]:9000")}});
  newcomer.engine().Join({teller.record()});
  network.Lookup(newcomer, records[0].id());
  network.clock().RunFor(seconds(10));
  EXPECT_GE(asked.size(), 1);
  EXPECT_LE(asked.size(), 6);
}

class Feed : public testing::Test {
 protected:
  void Add(const std::string& ip) {
    const Endpoint at = At(ip + ":9000");
    feed_.Add(RecordAt(crypto::PrivateKey::Generate(network_.random()), at),
              wire::AddressKey(at.ip));
  }

  sim::Network network_;
  std::map<int, int> reported_;  // By the address's first byte.
  dht::DiverseFeed feed_{network_.clock(), [this](const Record& record) {
                           ++reported_[record.udp4()->ip.bytes()[0]];
                         }};
};

TEST_F(Feed, ACrowdWaitsWhileOthersComeAndIsThenReportedWhole) {
  for (int i = 0; i < 100; ++i) {
    for (int each = 0; each < 3; ++each)
      Add("30.0." + std::to_string(i) + "." + std::to_string(each + 1));
    if (i < 20) Add("31.0.0.1");
    Add("20." + std::to_string(i) + ".0.1");
    Add("10.0.0.1");
    network_.clock().RunFor(milliseconds(500));
  }
  EXPECT_EQ(reported_, (std::map<int, int>{{10, 100}, {20, 100}, {30, 16}, {31, 2}}));
  network_.clock().RunFor(seconds(2));
  EXPECT_EQ(reported_[30], 300);
  EXPECT_LT(reported_[31], 6);
  network_.clock().RunFor(seconds(5));
  EXPECT_EQ(reported_[31], 20);
}

wire::Candidate Node(const std::string& first, const std::string& second = "") {
  return wire::Candidate(*IpAddress::Parse(first), IpAddress::Parse(second));
}

TEST(DiverseOrder, HostsTakeTurnsThenPrefixesThenSubnets) {
  const wire::DiverseOrder order(std::vector{Node("8.0.0.1"), Node("8.0.0.1"), Node("9.0.0.1"),
                                             Node("9.0.0.2"), Node("9.0.1.1"), Node("11.0.0.1"),
                                             Node("10.0.0.1"), Node("10.0.0.1")});
  EXPECT_EQ(order.indices, (std::vector<size_t>{0, 2, 5, 6, 7, 4, 3, 1}));
  EXPECT_EQ(order.within_limits, 6);
}

TEST(DiverseOrder, AMachineGainsNothingByTheAddressesThatItNames) {
  const auto honest = [](int i, int host) {
    return "20." + std::to_string(i < 100 ? i : 100 + i % 10) + "." + std::to_string(i) + "." +
           std::to_string(host);
  };
  for (const bool best_scores : {true, false}) {
    // It names the honest nodes themselves, or their neighbours. Or it is an IPv4 host.
    for (const int named_host : {1, 2, 0}) {
      std::vector<wire::Candidate> list;
      for (int i = 0; i < 500; ++i) {
        const std::string n = std::to_string(i % 250);
        list.push_back((i < 250) != best_scores ? Node(honest(i % 250, 1))
                       : named_host == 0
                           ? Node("30.0.0.1", "2a00:" + n + "::1")
                           : Node(honest(i % 250, named_host), "2a00:0:0:" + n + "::1"));
      }
      const wire::DiverseOrder order(list);
      const auto is_its = [&](size_t i) { return (i < 250) == best_scores; };
      EXPECT_LE(std::ranges::count_if(std::span(order.indices).first(200), is_its), 11)
          << named_host;
    }
  }
}

}  // namespace
}  // namespace kadgate::test
