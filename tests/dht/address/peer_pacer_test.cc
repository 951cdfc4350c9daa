// What other clients would refuse, or ban us for.

#include <gtest/gtest.h>

#include "tests/dht/support/puppet.h"
#include "tests/support/files.h"

namespace kadgate::test {
namespace {

class PeerPacer : public testing::Test {
 protected:
  Record NewRecord(const std::string& endpoint, wire::RecordEntries entries = {}) {
    return RecordAt(KeyAt(network_, hub_.id(), 256), At(endpoint), 1, std::move(entries));
  }

  sim::Network network_;
  sim::Host& hub_ = network_.Add({.config = {.maintain_table = false}});
  sim::Host& node_ = network_.Add();
};

TEST_F(PeerPacer, ARecordThatSigpCannotDecodeIsNeitherRelayedNorMadeOurs) {
  const std::vector<std::pair<std::string, const char*>> faults = {
      {"tcp", "83011170"}, {"tcp", "820050"},    {"tcp6", "c0"},       {"tcp", "00"},
      {"ed25519", "c0"},   {"udp6", "83010000"}, {"ip6", "8401020304"}};
  const Record good = NewRecord("12.0.0.1", {{"tcp", Hex("80")}, {"quic", Hex("83011170")}});
  ASSERT_TRUE(Insert(hub_, good));
  int number = 0;
  for (const auto& [key, value] : faults) {
    ASSERT_TRUE(
        Insert(hub_, NewRecord("13.0." + std::to_string(++number) + ".1", {{key, Hex(value)}})));
    EXPECT_FALSE(node_.engine().local().Set(key, Hex(value)).ok()) << key << " " << value;
  }
  const auto records = FindNode(network_, node_, hub_.contact(), {256}).records;
  ASSERT_EQ(records.size(), 1);
  EXPECT_EQ(records[0].id(), good.id());
}

TEST_F(PeerPacer, ARelayedPortOf1024OrLessIsNotDialled) {
  for (const char* endpoint : {"12.0.1.1:53", "12.0.2.1:1024", "12.0.3.1:1025"}) {
    ASSERT_TRUE(Insert(hub_, NewRecord(endpoint)));
  }
  std::set<uint16_t> ports;
  network_.tap = [&](const sim::Datagram& packet) {
    ports.insert(packet.to.port);
    return true;
  };
  node_.engine().Join({hub_.record()});
  network_.clock().RunFor(seconds(30));
  EXPECT_EQ(ports, (std::set<uint16_t>{1025, hub_.endpoint().port}));
}

// sigp's filter: eight packets at once, and eight a second.
TEST_F(PeerPacer, NoPeerIsSentMoreThanSigpAllowsAndNoRequestTimesOutForItsWait) {
  std::vector<sim::Host*> peers(20);
  for (sim::Host*& peer : peers) peer = &network_.Add({.config = {.maintain_table = false}});
  network_.FillTables();
  std::map<Endpoint, dht::Time> spent_until;
  Duration worst{};
  network_.tap = [&](const sim::Datagram& packet) {
    if (packet.from != node_.endpoint()) return true;
    dht::Time& spent = spent_until[packet.to];
    spent = std::max(spent, network_.clock().now()) + milliseconds(125);
    worst = std::max(worst, spent - network_.clock().now());
    return true;
  };
  int answered = 0;
  for (int i = 0; i < 100; ++i) {
    node_.engine().client().Ping(hub_.contact(), {}, [&](const dht::PingResult& result) {
      answered += result.outcome == dht::Outcome::kAnswered ? 1 : 0;
    });
  }
  network_.clock().RunFor(seconds(20));
  EXPECT_EQ(answered, 100);
  for (int i = 0; i < 100; ++i) {
    EXPECT_EQ(network_.Lookup(node_, network_.RandomId()).closest.size(), 16);
  }
  EXPECT_LE(worst, seconds(1));
}

TEST_F(PeerPacer, AnApplicationsTalkIsNotHeldUp) {
  ASSERT_EQ(Ping(network_, node_, hub_.contact()).outcome, dht::Outcome::kAnswered);
  int answered = 0;
  for (int i = 0; i < 100; ++i) {
    node_.engine().client().Talk(hub_.contact(), AsBytes("any"), {}, {},
                                 [&](const dht::TalkResult& result) {
                                   answered += result.outcome == dht::Outcome::kAnswered ? 1 : 0;
                                 });
  }
  network_.clock().RunFor(milliseconds(100));
  EXPECT_EQ(answered, 100);
}

}  // namespace
}  // namespace kadgate::test
