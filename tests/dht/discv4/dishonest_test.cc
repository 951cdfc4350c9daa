// What one host can make of discv4's table and replies.

#include "tests/dht/discv4/fixture.h"

namespace kadgate::test {
namespace {

class Dishonest : public Discv4 {
 protected:
  Endpoint ListedAt(const NodeId& id) { return server_.service.table().Find(id)->contact.endpoint; }

  // Passes on all that the server and the peer send it, as if it were its own.
  void Relay(const Endpoint& at, Speaker peer) {
    network.tap = [=, this, inner = network.tap](sim::Datagram& packet) {
      if (packet.to != at) return inner(packet);
      const bool outward = packet.from == bootnode.endpoint();
      packet = {at, outward ? peer.host.endpoint() : bootnode.endpoint(), packet.payload};
      return true;
    };
    wire::Enode through = server_.enode();
    through.udp = at;
    peer.service.transport().Ping(dht::Neighbour(through), 1, [](const auto&) {});
    RunFor(milliseconds(400));
  }

  ptrdiff_t CountFrom(const std::string& network_part, const std::vector<wire::Enode>& nodes) {
    return std::ranges::count_if(nodes, [&](const wire::Enode& each) {
      return Subnet::Parse(network_part)->Contains(each.udp.ip);
    });
  }

  std::vector<wire::Enode> NeighboursOfAnyone() {
    return NeighboursFor(asker_, key_, network.random().Array<64>());
  }
};

TEST_F(Dishonest, AHostThatPassesPacketsOnMovesNoEntry) {
  std::vector<Speaker> peers;
  peers.reserve(20);
  for (int i = 0; i < 20; ++i) peers.push_back(Join());
  RunFor(seconds(30));
  for (int i = 0; i < 20; ++i) Relay(At("9.9.7.7:" + std::to_string(2000 + i)), peers[i]);
  RunFor(minutes(5));
  for (const Speaker& peer : peers) {
    ASSERT_TRUE(server_.Has(peer));
    EXPECT_EQ(ListedAt(peer.host.id()), peer.host.endpoint());
  }
}

TEST_F(Dishonest, APeerThatHasMovedIsFollowedByItsRecordOrOnceItsOldEndpointFails) {
  for (const bool old_one_answers : {true, false}) {
    const Speaker before = Join();
    RunFor(seconds(30));
    if (!old_one_answers) before.host.Stop();
    // Without an address in its record, only a failed check can tell.
    sim::HostOptions options{.key = before.host.options.key};
    if (!old_one_answers) options.config.addresses = {{At("10.0.0.1:30303"), true}};
    const Speaker after = Attach(AddQuiet(9, options));
    after.service.Join({server_.enode()});
    RunFor(seconds(5));
    EXPECT_EQ(ListedAt(after.host.id()), after.host.endpoint()) << old_one_answers;
  }
}

TEST_F(Dishonest, HostsThatClaimTheChainUnderManyIdsGetFewPlaces) {
  ASSERT_TRUE(bootnode.engine().pool_keeper().Configure(Options(true)).ok());
  Prove(asker_, key_);
  for (int i = 0; i < 54; ++i) Join(9);
  for (int i = 0; i < 20; ++i) {
    Join(1, "30." + std::to_string(i % 2) + ".0.1:" + std::to_string(30303 + i));
  }
  for (const int matching : {0, 6}) {
    for (int i = 0; i < matching; ++i) Join(1);
    RunFor(seconds(10));
    for (int i = 0; i < 30; ++i) {
      const auto nodes = NeighboursOfAnyone();
      ASSERT_EQ(nodes.size(), 16);
      EXPECT_LE(CountFrom("30.0.0.0/24", nodes), 2);
      EXPECT_LE(CountFrom("30.0.0.0/8", nodes), 4);
    }
  }
}

TEST_F(Dishonest, TheClosestAreGivenAndKeptWhateverOthersClaim) {
  ASSERT_TRUE(bootnode.engine().pool_keeper().Configure(Options(true)).ok());
  Prove(asker_, key_);
  const Speaker other = Join(9);
  for (int i = 0; i < 120; ++i) Join(1);
  RunFor(seconds(10));
  const auto nodes = NeighboursFor(asker_, key_, other.enode().key);
  EXPECT_EQ(std::ranges::count(nodes, other.host.id(), &wire::Enode::id), 1);
}

TEST_F(Dishonest, OnePrefixFillsTheRepliesOnlyWhileItIsAlone) {
  Prove(asker_, key_);
  for (int i = 0; i < 60; ++i) Join(9, "30.0." + std::to_string(i) + ".1:30303");
  EXPECT_GE(CountFrom("30.0.0.0/16", NeighboursOfAnyone()), 15);
  for (int i = 0; i < 40; ++i) Join();
  for (int i = 0; i < 30; ++i) EXPECT_LE(CountFrom("30.0.0.0/16", NeighboursOfAnyone()), 2);
}

TEST_F(Dishonest, ARequestThatIsSentAgainIsAnsweredThreeTimesAtMost) {
  Join();
  Prove(asker_, key_);
  for (const auto& [type, items] :
       {std::pair(Type::kFindNode, v4::FindNodeItems({}, Soon())),
        std::pair(Type::kRecordRequest, v4::RecordRequestItems(Soon()))}) {
    size_t replies = 0;
    for (int i = 0; i < 10; ++i) {
      for (const Bytes& packet : Exchange(asker_, key_, type, items)) {
        const Type heard = v4::Packet::Parse(packet)->type;
        replies += heard == Type::kNeighbours || heard == Type::kRecord;
      }
    }
    EXPECT_EQ(replies, 3);
  }
  EXPECT_EQ(server_.service.counts().refused(Refusal::kReplayed), 14);
  EXPECT_FALSE(NeighboursOfAnyone().empty());
}

}  // namespace
}  // namespace kadgate::test
