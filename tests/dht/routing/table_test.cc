// What enters the table, what leaves it, and what is relayed from it.

#include <gtest/gtest.h>

#include "bench/sim/responders.h"
#include "tests/dht/support/puppet.h"

namespace kadgate::test {
namespace {

using wire::MessageType;

static_assert(!std::is_constructible_v<dht::Admitted, dht::Contact>, "only the gate makes tokens");

class Routing : public testing::Test {
 protected:
  Record RecordAtDistance(int distance, const std::string& address, wire::RecordEntries more = {}) {
    return RecordAt(KeyAt(network_, host_.id(), distance), At(address), 1, std::move(more));
  }

  // The record that the host serves for `id`, if any.
  std::optional<Record> Served(const NodeId& id) {
    const auto reply = FindNode(network_, asker_, host_.contact(), {LogDistance(host_.id(), id)});
    EXPECT_EQ(reply.outcome, dht::Outcome::kAnswered);
    for (const auto& record : reply.records) {
      if (record.id() == id) return record.Verify();
    }
    return std::nullopt;
  }

  // Has the host look a node up through a peer that answers with `records`.
  void HearFromPeer(const std::vector<Bytes>& records, const NodeId& target) {
    sim::AnswerWith(peer_, [records](const auto&) { return records; });
    Insert(host_, peer_.record());
    network_.tap = [this](sim::Datagram& datagram) {
      if (datagram.from == host_.endpoint()) dialled_.insert(datagram.to);
      return true;
    };
    result_ = network_.Lookup(host_, target);
    network_.clock().RunFor(seconds(5));
  }

  sim::Network network_;
  sim::Host& host_ = network_.Add();
  sim::Host& peer_ = network_.Add({.config = {.maintain_table = false}});
  sim::Host& asker_ = network_.Add({.config = {.client_only = true}});
  std::set<Endpoint> dialled_;
  dht::LookupResult result_;
};

TEST_F(Routing, ACallerIsServedOnlyOnceItHasAnswered) {
  Puppet mute(network_, host_, At("11.0.0.1"));
  mute.Connect();
  network_.clock().RunFor(seconds(10));
  EXPECT_GT(mute.Count(MessageType::kPing), 0);
  EXPECT_FALSE(Served(mute.record.id()));

  Ping(network_, peer_, host_.contact());
  network_.clock().RunFor(seconds(1));
  EXPECT_EQ(Served(peer_.id()), peer_.record());
}

TEST_F(Routing, APeerWithNoAddressOrAWrongOneIsAnsweredButNotServed) {
  peer_.options.config.addresses = {{At("11.9.9.9"), true}};
  peer_.Restart();
  for (sim::Host* caller : {&peer_, &asker_}) {
    EXPECT_EQ(Ping(network_, *caller, host_.contact()).outcome, dht::Outcome::kAnswered);
    network_.clock().RunFor(seconds(10));
    EXPECT_FALSE(Served(caller->id()));
  }
}

TEST_F(Routing, ANewRecordIsFetchedAndServed) {
  Ping(network_, host_, peer_.contact());
  ASSERT_TRUE(peer_.engine().local().Set("eth", Bytes{0xc1, 0xc0}).ok());
  ASSERT_TRUE(peer_.engine().local().Set("z", Bytes{0x00}).ok());
  network_.clock().RunFor(seconds(25));
  EXPECT_EQ(Served(peer_.id()), peer_.record());  // Verbatim, with its list and its zero.
}

TEST_F(Routing, ADeadEntryGivesWayToAReplacement) {
  std::vector<sim::Host*> callers;
  for (size_t i = 0; i <= dht::kBucketSize; ++i) {
    callers.push_back(&network_.Add(
        {.config = {.maintain_table = false}, .key = KeyAt(network_, host_.id(), 256)}));
    Ping(network_, *callers.back(), host_.contact());
    network_.clock().RunFor(milliseconds(100));
  }
  EXPECT_FALSE(Served(callers.back()->id()));
  ASSERT_EQ(host_.engine().table().replacements(256).size(), 1);
  callers.front()->Stop();
  network_.clock().RunFor(seconds(30));
  EXPECT_FALSE(Served(callers.front()->id()));
  EXPECT_TRUE(Served(callers.back()->id()));
}

TEST_F(Routing, OneSubnetGetsTwoInABucketAndTenInTheTable) {
  for (const std::string prefix : {"11.1.1.", "2a00:1:1::"}) {
    host_.Restart();
    int number = 0;
    for (int distance = 256; distance > 250; --distance) {
      for (int i = 0; i < 3; ++i) {
        Insert(host_, RecordAtDistance(distance, prefix + std::to_string(++number)));
      }
      EXPECT_EQ(host_.engine().table().bucket(distance).size(), distance > 251 ? 2 : 0) << prefix;
    }
  }
}

TEST_F(Routing, LoopbackAndLanAreExemptFromSubnetLimits) {
  for (const char* address : {"127.0.0.1", "192.168.1.1"}) {
    for (int i = 0; i < 8; ++i) EXPECT_TRUE(Insert(host_, RecordAtDistance(256, address)));
  }
}

TEST_F(Routing, AnUpdateCannotMoveANodeIntoAFullSubnet) {
  Insert(host_, RecordAtDistance(256, "11.1.1.1"));
  Insert(host_, RecordAtDistance(256, "11.1.1.2"));
  const auto key = KeyAt(network_, host_.id(), 256);
  ASSERT_TRUE(Insert(host_, RecordAt(key, At("11.2.2.2"), 1)));
  EXPECT_FALSE(Insert(host_, RecordAt(key, At("11.1.1.3"), 2)));
  EXPECT_EQ(host_.engine().table().size(), 2);
}

TEST_F(Routing, RepliesHoldOnlyTheDistancesAskedForInAtMostFivePackets) {
  const wire::RecordEntries padding = {{"z", wire::StringValue(Bytes(160, 1))}};
  for (int i = 0; i < 20; ++i) {
    const Record record =
        RecordAtDistance(i < 16 ? 256 : 255, "11.0." + std::to_string(i) + ".1", padding);
    ASSERT_GT(record.encoded().size(), 295);
    Insert(host_, record);
  }
  Puppet puppet(network_, host_, At("12.0.0.1"));
  puppet.Connect();
  for (const auto& [distance, expected] : {std::pair(256, 15), {255, 4}, {254, 0}}) {
    puppet.heard.clear();
    puppet.Send(MessageType::kFindNode, {.size = 8}, wire::FindNode{{distance, distance}}.Encode());
    puppet.Settle();
    int records = 0;
    for (const Puppet::Heard& message : puppet.heard) {
      if (message.type != MessageType::kNodes) continue;
      const wire::Nodes nodes = wire::Nodes::Decode(message.fields).value();
      EXPECT_EQ(nodes.total, puppet.Count(MessageType::kNodes));
      EXPECT_LE(nodes.total, 5);
      for (wire::RlpReader items(nodes.records); items.more(); ++records) {
        EXPECT_EQ(LogDistance(host_.id(), Record::Decode(items.Item())->id()), distance);
      }
    }
    EXPECT_EQ(records, expected);
  }
  for (const Bytes& datagram : puppet.datagrams) EXPECT_LE(datagram.size(), 1280);
}

TEST_F(Routing, PrivateAddressesAreNotServedToPublicPeers) {
  const Record lan = RecordAtDistance(256, "10.0.0.1");
  ASSERT_TRUE(Insert(host_, lan));
  EXPECT_FALSE(Served(lan.id()));
}

TEST_F(Routing, ARecordAtADistanceNotAskedForIsDropped) {
  const Record near = RecordAt(KeyAt(network_, peer_.id(), 255), At("11.0.0.1"));
  const Record far = RecordAt(KeyAt(network_, peer_.id(), 256), At("11.0.0.2"));
  sim::AnswerWith(peer_, [&](const auto&) {
    return std::vector{ToBytes(near.encoded()), ToBytes(far.encoded()), ToBytes(far.encoded())};
  });
  const auto records = FindNode(network_, asker_, peer_.contact(), {256}).records;
  ASSERT_EQ(records.size(), 1);
  EXPECT_EQ(records[0].id(), far.id());
}

TEST_F(Routing, ABadRecordSpoilsNoOtherAndIsNeverDialledOrServed) {
  sim::Host& good = network_.Add();
  const Record victim = RecordAt(crypto::PrivateKey::Generate(network_.random()), At("11.0.0.1"));
  Bytes forged = ToBytes(victim.encoded());
  forged[10] ^= 1;
  HearFromPeer({{0xc2, 0x01, 0x02}, forged, ToBytes(good.record().encoded())}, good.id());
  EXPECT_EQ(result_.closest.at(0).id(), good.id());
  EXPECT_EQ(dialled_, (std::set{peer_.endpoint(), good.endpoint()}));
  EXPECT_FALSE(Served(victim.id()));
}

TEST_F(Routing, AForgeryDoesNotShadowTheRealRecord) {
  sim::Host& real = network_.Add();
  sim::Host& honest = network_.Add({.config = {.maintain_table = false}});
  honest.extra_delay = milliseconds(10);  // The forgery arrives first.
  Insert(honest, real.record());
  Insert(host_, honest.record());
  Bytes forged = ToBytes(RecordAt(*real.options.key, real.endpoint(), UINT64_MAX).encoded());
  forged[10] ^= 1;
  HearFromPeer({forged}, real.id());
  EXPECT_EQ(result_.closest.at(0).record, real.record());
}

TEST_F(Routing, RelayedOlderRecordsAndDeadNodesChangeNothing) {
  sim::Host& live = network_.Add();
  Ping(network_, host_, live.contact());
  const Record older = RecordAt(*live.options.key, live.endpoint(), 1);
  const Record dead = RecordAt(crypto::PrivateKey::Generate(network_.random()), At("11.0.0.1"));
  HearFromPeer({ToBytes(older.encoded()), ToBytes(dead.encoded())}, dead.id());
  EXPECT_TRUE(dialled_.contains(*dead.udp4()));
  EXPECT_FALSE(Served(dead.id()));
  Ping(network_, host_, {older, live.endpoint()});
  EXPECT_EQ(Served(live.id()), live.record());
}

TEST_F(Routing, SpecialAddressesAndBadPortsFromAPublicPeerAreNeverDialled) {
  host_.options.endpoints.push_back(At("2a00::1"));
  host_.Restart();
  const auto key = [&] { return crypto::PrivateKey::Generate(network_.random()); };
  std::vector<Bytes> records;
  for (const char* address : {"10.0.0.1", "192.168.0.1", "172.16.0.1", "100.64.0.1", "127.0.0.1",
                              "169.254.0.1", "224.0.0.1", "0.0.0.0", "fe80::1", "fd00::1",
                              "ff02::1", "11.0.0.1:53", "11.0.0.1:1024", "11.0.0.1:1025"}) {
    records.push_back(ToBytes(RecordAt(key(), At(address)).encoded()));
  }
  for (const Bytes& port : {Bytes{0x80}, Bytes{0x83, 1, 0, 0}, Bytes{0xc1, 0x50}}) {
    const wire::RecordEntries entries = {{"ip", {0x84, 11, 0, 0, 2}}, {"udp", port}};
    records.push_back(ToBytes(wire::SignRecord(key(), 1, entries)->encoded()));
  }
  HearFromPeer(records, network_.RandomId());
  EXPECT_EQ(dialled_, (std::set{peer_.endpoint(), At("11.0.0.1:1025")}));
}

TEST_F(Routing, ADualStackPeerIsDialledOverTheFamilyThatWorks) {
  sim::Host& both = network_.Add({.endpoints = {At("11.0.0.1"), At("2a00::1")}});
  sim::Host& only_v6 = network_.Add({.endpoints = {At("2a01::1")}});
  sim::Host& no_v6_route = network_.Add({.endpoints = {At("11.0.1.1"), At("2a02::1")}});
  network_.tap = [](sim::Datagram& datagram) { return datagram.from != At("2a02::1"); };
  for (sim::Host* caller : {&only_v6, &no_v6_route}) {
    const dht::Contact contact = caller->engine().addresses().Choose(both.record()).value();
    EXPECT_EQ(Ping(network_, *caller, contact).outcome, dht::Outcome::kAnswered);
  }
}

}  // namespace
}  // namespace kadgate::test
