// Peers with both address families, of which one does not work.

#include <gtest/gtest.h>

#include "tests/dht/support/puppet.h"

namespace kadgate::test {
namespace {

class Families : public testing::Test {
 protected:
  Families() {
    network_.tap = [this](const sim::Datagram& packet) {
      const bool lost = broken_.contains(packet.from) || broken_.contains(packet.to);
      lost_ += lost ? 1 : 0;
      return !lost;
    };
  }

  sim::Host& AddDual(dht::Config config = {.maintain_table = false}) {
    const std::string number = std::to_string(++hosts_);
    return network_.Add(
        {.config = std::move(config),
         .endpoints = {At("11.0." + number + ".1"), At("[3fff:" + number + "::1]:9000")}});
  }

  bool Answers(sim::Host& from, sim::Host& to) {
    const dht::Contact contact = from.engine().addresses().Choose(to.record()).value();
    return Ping(network_, from, contact).outcome == dht::Outcome::kAnswered;
  }

  sim::Network network_;
  std::set<Endpoint> broken_;
  int lost_ = 0;
  int hosts_ = 0;
};

TEST_F(Families, OurOwnBrokenFamilyIsTriedOnceForAllPeers) {
  sim::Host& node = AddDual();
  broken_ = {node.endpoint()};
  EXPECT_TRUE(Answers(node, AddDual()));
  const int lost = lost_;
  for (int i = 0; i < 5; ++i) EXPECT_TRUE(Answers(node, AddDual()));
  EXPECT_EQ(lost_, lost);
}

TEST_F(Families, OnePeersBrokenFamilyIsRememberedForThatPeerAlone) {
  sim::Host& node = AddDual();
  sim::Host& odd = AddDual();
  broken_ = {odd.endpoint()};
  ASSERT_TRUE(Answers(node, AddDual()));
  EXPECT_TRUE(Answers(node, odd));
  EXPECT_FALSE(node.engine().addresses().Choose(odd.record())->endpoint.ip.is_v4());
  EXPECT_TRUE(node.engine().addresses().Choose(AddDual().record())->endpoint.ip.is_v4());
}

TEST_F(Families, ATableOutlivesTheFamilyThatItWasMadeIn) {
  sim::Host& node = AddDual({});
  std::vector<Record> seeds(5, node.record());
  for (Record& seed : seeds) seed = AddDual().record();
  node.engine().Join(seeds);
  network_.clock().RunFor(seconds(30));
  broken_ = {node.endpoint()};
  network_.clock().RunFor(std::chrono::minutes(5));
  EXPECT_EQ(node.engine().table().size(), seeds.size());
  node.engine().table().ForEach(
      [](auto& entry) { EXPECT_FALSE(entry.contact.endpoint.ip.is_v4()); });
}

TEST_F(Families, TheSecondTryNeverLeadsToANarrowerAddressOrAServicePort) {
  const dht::AddressPolicy& policy = AddDual().engine().addresses();
  const auto has_other_way = [&](const std::string& v6) {
    wire::RecordEntries entries;
    wire::SetEndpoint(entries, At(v6));
    const auto key = crypto::PrivateKey::Generate(network_.random());
    return policy.OtherWay({RecordAt(key, At("12.0.0.1"), 1, entries), At("12.0.0.1")}).has_value();
  };
  EXPECT_TRUE(has_other_way("[3fff::9]:9000"));
  EXPECT_FALSE(has_other_way("[fd00::9]:9000"));
  EXPECT_FALSE(has_other_way("[::1]:9000"));
  EXPECT_FALSE(has_other_way("[3fff::9]:53"));
}

}  // namespace
}  // namespace kadgate::test
