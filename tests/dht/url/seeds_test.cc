#include "dht/url/seeds.h"

#include "tests/dht/support/puppet.h"
#include "tests/dht/support/told.h"

namespace kadgate::test {
namespace {

class UrlSeeds : public testing::Test {
 protected:
  static wire::NodeUrl UrlOf(const sim::Host& host, const std::string& name = "") {
    const Endpoint& at = host.endpoint();
    return {host.options.key->public_key(), name.empty() ? at.ip.ToString() : name, at.port, 0};
  }

  static dht::discv4::Service* AddDiscv4(sim::Host& host) {
    return &host.Attach(std::make_shared<dht::discv4::Service>(host.engine(), *host.options.key,
                                                               NodeOptions().discv4_rate));
  }

  dht::UrlSeeds& Seed(const wire::NodeUrl& url, dht::discv4::Service* discv4 = nullptr) {
    const auto resolve = [this](const std::string& name, auto done) {
      ++resolutions_;
      absl::StatusOr<std::vector<IpAddress>> answer = addresses_;
      if (addresses_.empty()) answer = absl::NotFoundError(name + " has no address");
      auto timer = std::make_shared<dht::Timer>(network_.clock(), [=] { done(answer); });
      timer->Start(milliseconds(10));
      return timer;
    };
    auto& seeds = node_.Attach(std::make_shared<dht::UrlSeeds>(node_.engine(), discv4, resolve));
    seeds.Add({url});
    return seeds;
  }

  void RunFor(Duration time) { network_.clock().RunFor(time); }

  // The packets that the node sends to `to` in that time.
  int CountSent(const Endpoint& to, Duration time) {
    int count = 0;
    network_.tap = [&](const sim::Datagram& datagram) {
      count += datagram.from == node_.endpoint() && datagram.to == to;
      return true;
    };
    RunFor(time);
    network_.tap = nullptr;
    return count;
  }

  sim::Network network_;
  std::vector<IpAddress> addresses_;
  int resolutions_ = 0;
  std::vector<std::string> warnings_;
  sim::Host& bootnode_ = network_.Add({.endpoints = {At("8.8.8.8:9000")}});
  sim::Host& node_ = network_.Add({.log = WarningsTo(warnings_)});
};

TEST_F(UrlSeeds, AUrlSeedsBothProtocolsInOneHandshake) {
  AddDiscv4(bootnode_);
  dht::discv4::Service* discv4 = AddDiscv4(node_);
  const dht::UrlSeeds& seeds = Seed(UrlOf(bootnode_), discv4);
  EXPECT_TRUE(seeds.starting());
  RunFor(milliseconds(200));
  EXPECT_FALSE(seeds.starting());
  EXPECT_TRUE(Lists(node_, bootnode_.id()) && discv4->table().Find(bootnode_.id()) != nullptr);
  RunFor(minutes(5));
  EXPECT_EQ(node_.engine().stats().handshakes_started, 1);
  EXPECT_TRUE(Lists(bootnode_, node_.id()) && warnings_.empty());
}

// It pings back on our first ping, and so enters the table as a caller before it is a seed.
TEST_F(UrlSeeds, ABootnodeIsAskedForNeighboursAtOnce) {
  AddDiscv4(bootnode_);
  sim::Host& other = network_.Add({.config = {.maintain_table = false}});
  AddDiscv4(other)->Join({wire::Enode::Of(bootnode_.record()).value()});
  RunFor(seconds(5));
  dht::discv4::Service* discv4 = AddDiscv4(node_);
  Seed(UrlOf(bootnode_), discv4);
  RunFor(milliseconds(500));
  EXPECT_NE(discv4->table().Find(other.id()), nullptr);
}

TEST_F(UrlSeeds, ItJoinsAtHalfOfThePacketsLost) {
  network_.conditions.loss = 0.5;
  Seed(UrlOf(bootnode_));
  RunFor(minutes(3));
  EXPECT_EQ(node_.engine().seeds().at(0).record, bootnode_.record());
}

// As when a port is forwarded, or a container's name stands for its inner address.
TEST_F(UrlSeeds, ABootnodeIsUsedWhereItAnswersAndItsRecordIsOnlyItsWord) {
  sim::Host& forwarded = network_.Add(
      {.config = {.addresses = {{At("10.0.0.1:9000"), true}}}, .endpoints = {At("8.8.9.9:9000")}});
  ASSERT_TRUE(Insert(forwarded, bootnode_.record()));
  Seed(UrlOf(forwarded));
  EXPECT_EQ(CountSent(At("10.0.0.1:9000"), minutes(5)), 0);
  EXPECT_TRUE(Lists(node_, bootnode_.id()) && !Lists(node_, forwarded.id()));
}

TEST_F(UrlSeeds, ANameIsFollowedWhenItsNodeMovesAndTheOldAddressIsLeftAlone) {
  AddDiscv4(bootnode_);
  addresses_ = {bootnode_.endpoint().ip};
  dht::discv4::Service* discv4 = AddDiscv4(node_);
  Seed(UrlOf(bootnode_, "boot.example"), discv4);
  RunFor(minutes(30));
  bootnode_.Stop();
  // It knows nobody, so only the name leads to it.
  sim::Host& moved =
      network_.Add({.endpoints = {At("8.8.9.9:9000")}, .key = bootnode_.options.key});
  AddDiscv4(moved);
  addresses_ = {moved.endpoint().ip};
  RunFor(seconds(35));
  EXPECT_EQ(node_.engine().table().Find(moved.id())->contact.endpoint, moved.endpoint());
  EXPECT_EQ(discv4->table().Find(moved.id())->contact.endpoint, moved.endpoint());
  RunFor(minutes(1));
  EXPECT_EQ(CountSent(bootnode_.endpoint(), minutes(60)), 0);
}

TEST_F(UrlSeeds, InALargeNetworkANameIsResolvedOnlyOnceItsNodeFallsSilent) {
  for (int i = 0; i < 20; ++i) network_.Add().engine().Join({bootnode_.record()});
  addresses_ = {bootnode_.endpoint().ip};
  Seed(UrlOf(bootnode_, "boot.example"));
  RunFor(minutes(1));
  resolutions_ = 0;
  RunFor(minutes(10));
  EXPECT_EQ(resolutions_, 0);
  bootnode_.Stop();
  RunFor(minutes(4));
  EXPECT_GT(resolutions_, 0);
}

TEST_F(UrlSeeds, AFaultIsToldOnceAndEndsWhenTheBootnodeAnswers) {
  const dht::UrlSeeds& seeds = Seed(UrlOf(bootnode_, "boot.example"));
  RunFor(minutes(1));
  EXPECT_FALSE(seeds.starting());
  EXPECT_TRUE(Told(warnings_, "at boot.example:9000: boot.example has no address"));
  addresses_ = {At("8.8.7.7:1").ip};
  RunFor(seconds(20));
  EXPECT_TRUE(Told(seeds.Warnings(), "no answer by discv5 from 8.8.7.7:9000"));
  addresses_.push_back(bootnode_.endpoint().ip);
  RunFor(seconds(20));
  EXPECT_TRUE(Lists(node_, bootnode_.id()) && seeds.Warnings().empty());
  EXPECT_EQ(warnings_.size(), 1);
}

TEST_F(UrlSeeds, ACorrectedUrlTakesThePlaceOfTheSilentOne) {
  dht::UrlSeeds& seeds = Seed(UrlOf(bootnode_, "8.8.7.7"));
  RunFor(seconds(5));
  ASSERT_EQ(seeds.Warnings().size(), 1);
  seeds.Add({UrlOf(bootnode_)});
  RunFor(seconds(5));
  EXPECT_TRUE(seeds.Warnings().empty());
  EXPECT_EQ(CountSent(At("8.8.7.7:9000"), minutes(10)), 0);

  seeds.Add({UrlOf(bootnode_), UrlOf(bootnode_, "8.8.6.6")});
  RunFor(minutes(1));
  EXPECT_TRUE(Told(seeds.Warnings(), "8.8.6.6"));
  RunFor(minutes(10));
  EXPECT_TRUE(seeds.Warnings().empty());
}

TEST_F(UrlSeeds, ANameCannotAimManyPacketsAtOthers) {
  for (int i = 1; i <= 100; ++i) addresses_.push_back(At("9.9.9." + std::to_string(i) + ":1").ip);
  Seed(UrlOf(bootnode_, "boot.example"));
  RunFor(minutes(10));
  EXPECT_LE(network_.packets(), 600);  // One a second.
  EXPECT_GT(network_.packets(), 0);
}

// The puppet completes the handshake, so it has the key of the URL.
TEST_F(UrlSeeds, NothingIsTakenFromAPeerUntilItHasGivenItsOwnRecord) {
  Puppet peer(network_, node_, At("8.8.9.9:9000"));
  peer.manner = Puppet::Manner::kResend;
  absl::StatusOr<dht::Contact> result;
  dht::FetchRecordAt(node_.engine().client(), peer.key.public_key(), peer.endpoint, 1,
                     [&](const auto& contact) { result = contact; });
  RunFor(milliseconds(200));
  const wire::RequestId id = peer.heard.at(0).id;
  peer.Send(wire::MessageType::kNodes, id, wire::Nodes{1, bootnode_.record().encoded()}.Encode());
  peer.Send(wire::MessageType::kPing, id, wire::Ping{1}.Encode());
  RunFor(seconds(2));
  EXPECT_TRUE(absl::IsNotFound(result.status())) << result.status();
  EXPECT_EQ(peer.Count(wire::MessageType::kPong), 0);
  EXPECT_EQ(node_.engine().sessions().size() + node_.engine().table().size(), 0);
}

}  // namespace
}  // namespace kadgate::test
