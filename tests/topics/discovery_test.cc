// Advertisers, registrars and searchers together, in the simulator.

#include "tests/topics/world.h"

namespace kadgate::topics {
namespace {

class EachScheme : public World, public testing::WithParamInterface<TopicScheme> {
 protected:
  TopicScheme scheme() const { return GetParam(); }

  void Settle(int nodes) {
    AddMany(nodes, scheme());
    network.FillTables();
  }

  // The nodes from `begin` to `end` advertise.
  std::set<NodeId> Providers(size_t begin, size_t end) {
    std::set<NodeId> ids;
    for (size_t i = begin; i < end; ++i) {
      Advertise(peers[i]);
      ids.insert(peers[i].host->id());
    }
    return ids;
  }

  Peer Newcomer(dht::Config config = {.client_only = true}) {
    const Peer peer = Add(scheme(), {.config = std::move(config)});
    peer.engine().Join({peers[0].host->record()});
    return peer;
  }

  std::vector<Heard> Register(const Peer& from, const Peer& to, const Record& record) {
    RegTopic request{kTopic, record.encoded()};
    if (scheme() == TopicScheme::kTopDisc) request.distances.emplace();
    return Send(from, to, RegTopic::kType, request.Encode());
  }
};

INSTANTIATE_TEST_SUITE_P(Topics, EachScheme,
                         testing::Values(TopicScheme::kTicketRadius, TopicScheme::kTopDisc),
                         [](const auto& test) { return test.index == 0 ? "Radius" : "TopDisc"; });

TEST_P(EachScheme, AClientFindsTheProvidersOfItsTopicAloneUnderLoss) {
  network.conditions = {.jitter = 30ms, .loss = 0.05};
  Settle(300);
  const auto providers = Providers(1, 6);
  Advertise(peers[7], TopicOf("other"));
  RunFor(30s);
  EXPECT_EQ(Search(Newcomer(), 30s), providers);
}

TEST_P(EachScheme, ARunningSearchReportsEachNewcomerAndEachNewRecordOnce) {
  Settle(50);
  std::vector<Record> reported;
  const auto task =
      peers[1].service->Search(kTopic, [&](const Record& each) { reported.push_back(each); });
  RunFor(2min);
  const Peer provider = Newcomer({});
  Advertise(provider);
  RunFor(30s);
  const Record first = provider.host->record();
  EXPECT_EQ(reported, std::vector{first});
  ASSERT_TRUE(provider.engine().local().Set("port", Bytes{7}).ok());
  RunFor(30s);
  EXPECT_EQ(reported, (std::vector{first, provider.host->record()}));
}

TEST_P(EachScheme, AdsAreRenewedWithoutAGapAndLapseWhenTheProviderStops) {
  Settle(60);
  auto advertising = peers[1].service->Advertise(kTopic);
  for (int i = 0; i < 50 * 6; ++i) {
    RunFor(10s);
    ASSERT_GE(peers[1].service->Status().registrations, 4) << i;
  }
  advertising.reset();
  EXPECT_EQ(Search(peers[2], 5s), std::set{peers[1].host->id()});
  RunFor(kAdLifetime);
  EXPECT_TRUE(Search(peers[2], 5s).empty());
}

TEST_P(EachScheme, AdsMoveWhenTheirRegistrarsLeave) {
  Settle(100);
  const auto provider = Providers(1, 2);
  RunFor(1min);
  const auto holds = [](const Peer& peer) {
    return peer.host->alive() && peer.service->Status().ads > 0;
  };
  ASSERT_GE(std::ranges::count_if(peers, holds), 4);
  for (const Peer& peer : peers) {
    if (holds(peer)) peer.host->Stop();
  }
  RunFor(kAdLifetime + 1min);
  EXPECT_GE(std::ranges::count_if(peers, holds), 4);
}

TEST_P(EachScheme, ANetworkOfOneOrTwoWorks) {
  Settle(1);
  auto advertising = peers[0].service->Advertise(kTopic);
  EXPECT_EQ(Search(Newcomer(), 2s), std::set{peers[0].host->id()});

  const Peer provider = Newcomer({});
  Advertise(provider);
  EXPECT_EQ(Search(peers[0], 10s), std::set{provider.host->id()});
}

TEST_P(EachScheme, NodesThatAnnounceNothingOrAnotherSchemeAreSentNoTopicMessage) {
  AddMany(20, scheme());
  AddMany(200, TopicScheme::kNone);
  AddMany(30,
          scheme() == TopicScheme::kTopDisc ? TopicScheme::kTicketRadius : TopicScheme::kTopDisc);
  network.FillTables();
  const auto providers = Providers(1, 4);
  RunFor(30s);
  EXPECT_EQ(Search(peers[5], 30s), providers);
  uint64_t served = 0;
  for (size_t i = 20; i < peers.size(); ++i) {
    EXPECT_EQ(peers[i].engine().stats().dropped(dht::Drop::kUnexpectedMessage), 0);
    served += peers[i].engine().stats().requests_served;
  }
  EXPECT_GT(served, 0);
}

TEST_P(EachScheme, ANodeOfBothSchemesMeetsNodesOfOne) {
  Settle(40);
  const Peer both = Add(TopicScheme::kBoth);
  both.engine().Join({peers[0].host->record()});
  Advertise(both);
  const auto others = Providers(1, 2);
  RunFor(10s);
  EXPECT_EQ(Search(both, 10s), others);
  EXPECT_EQ(Search(peers[1], 10s), std::set{both.host->id()});
}

TEST_P(EachScheme, APeerAdvertisesOnlyItselfAtItsOwnAddress) {
  Settle(3);
  const Peer& registrar = peers[0];
  const Peer& sender = peers[1];
  const auto record_at = [&](const Endpoint& endpoint) {
    wire::RecordEntries entries;
    wire::SetEndpoint(entries, endpoint);
    return *wire::SignRecord(*sender.host->options.key, 1, entries);
  };
  Register(sender, registrar, peers[2].host->record());
  Register(sender, registrar, record_at(peers[2].host->endpoint()));
  EXPECT_EQ(registrar.engine().stats().dropped(dht::Drop::kForeignRecord), 2);
  EXPECT_EQ(registrar.service->Status().ads, 0);
  Register(sender, registrar, record_at(sender.host->endpoint()));
  EXPECT_EQ(registrar.service->Status().ads, 1);
}

TEST_P(EachScheme, APeerOnOurOwnHostMayAdvertiseItsOuterAddress) {
  const auto on = [&](const char* socket, const char* named) {
    return Add(scheme(),
               {.config = {.addresses = {{*Endpoint::Parse(named), true}}, .maintain_table = false},
                .endpoints = {*Endpoint::Parse(socket)}});
  };
  const Peer registrar = on("127.0.0.1:1", "127.0.0.1:1");
  const Peer outer = on("127.0.0.1:2", "10.0.0.2:2");
  const Peer inner = on("10.0.0.3:3", "127.0.0.1:3");
  Register(inner, registrar, inner.host->record());
  EXPECT_EQ(registrar.service->Status().ads, 0);
  Register(outer, registrar, outer.host->record());
  EXPECT_EQ(registrar.service->Status().ads, 1);
}

// Refuses whom it is told to.
class Bouncer final : public dht::AdmissionPolicy {
 public:
  explicit Bouncer(dht::Scheduler& scheduler) : scheduler_(scheduler) {}

  bool Passes(const NodeId& id, const IpAddress&) override { return !refused.contains(id); }
  dht::Denial WhyDenied(const Contact& /*peer*/) override {
    return {dht::Denial::Cause::kNotMember};
  }
  void SeekVerdict(const Contact& peer, std::function<void()> done) override {
    if (relents) refused.erase(peer.id());
    scheduler_.Post({}, std::move(done));
  }

  std::set<NodeId> refused;
  bool relents = false;  // Whether an admission check lifts a refusal.

 private:
  dht::Scheduler& scheduler_;
};

TEST_P(EachScheme, AGatedRegistrarTakesAndReturnsOnlyAdmittedPeers) {
  AddMany(2, scheme());
  const Peer& registrar = peers[0];
  const Peer& provider = peers[1];
  Bouncer bouncer(network.clock());
  registrar.engine().gate().set_policy(&bouncer);
  bouncer.refused = {provider.host->id()};
  EXPECT_TRUE(Register(provider, registrar, provider.host->record()).empty());
  EXPECT_EQ(registrar.service->Status().ads, 0);

  bouncer.refused.clear();
  Register(provider, registrar, provider.host->record());
  EXPECT_EQ(Search(Newcomer(), 5s), std::set{provider.host->id()});
  bouncer.refused = {provider.host->id()};
  EXPECT_TRUE(Search(Newcomer(), 5s).empty());

  // A verdict that has only lapsed is sought again.
  bouncer.relents = true;
  EXPECT_EQ(Search(Newcomer(), 5s), std::set{provider.host->id()});
}

TEST_P(EachScheme, AGatedNodeNeitherUsesNorReportsAnOutsider) {
  AddMany(12, scheme());
  const Peer& gated = peers[0];
  const Peer& outsider = peers[2];
  Bouncer bouncer(network.clock());
  gated.engine().gate().set_policy(&bouncer);
  bouncer.refused = {outsider.host->id()};
  network.FillTables();
  Providers(1, 3);
  RunFor(10s);
  network.tap = [&](sim::Datagram& datagram) {
    if (datagram.from == outsider.host->endpoint()) return false;
    EXPECT_FALSE(datagram.from == gated.host->endpoint() &&
                 datagram.to == outsider.host->endpoint());
    return true;
  };
  Advertise(gated);
  EXPECT_EQ(Search(gated, 30s), std::set{peers[1].host->id()});
  EXPECT_TRUE(Search(peers[3], 30s).contains(outsider.host->id()));
}

using Radius = World;

TEST_F(Radius, AHostWithManyAdsGetsOnePlaceInAnAnswerWhileOthersWait) {
  const Peer registrar = Add(TopicScheme::kTicketRadius);
  const IpAddress crowded = *IpAddress::Parse("33.0.0.1");
  for (uint16_t i = 0; i < 80; ++i) {
    sim::HostOptions options{.config = {.maintain_table = false}};
    if (i < 60) options.endpoints = {{crowded, static_cast<uint16_t>(9000 + i)}};
    const Peer provider = Add(TopicScheme::kTicketRadius, options);
    Send(provider, registrar, RegTopic::kType,
         RegTopic{kTopic, provider.host->record().encoded()}.Encode());
  }
  ASSERT_EQ(registrar.service->Status().ads, 80);
  std::vector<IpAddress> named;
  for (const Heard& part : Send(peers.back(), registrar, radius::TopicQuery::kType,
                                radius::TopicQuery{kTopic}.Encode())) {
    for (wire::RlpReader records(wire::Nodes::Decode(part.fields)->records); records.more();) {
      named.push_back(Record::Decode(records.Item())->udp4()->ip);
    }
  }
  EXPECT_EQ(named.size(), 16);
  EXPECT_EQ(std::ranges::count(named, crowded), 1);
}

TEST_F(Radius, ShrinksForARareTopicAndGrowsForACrowdedOne) {
  AddMany(800, TopicScheme::kTicketRadius);
  network.FillTables();
  const auto mean_radius = [](const std::vector<const Task*>& tasks) {
    double sum = 0;
    for (const Task* task : tasks) sum += task->radius().value();
    return sum / static_cast<double>(tasks.size());
  };
  const auto advertise = [&](size_t begin, size_t end, const Topic& topic) {
    std::vector<const Task*> tasks;
    for (size_t i = begin; i < end; ++i) tasks.push_back(&Advertise(peers[i], topic));
    return tasks;
  };
  const auto rare = advertise(0, 5, TopicOf("rare"));
  EXPECT_EQ(mean_radius(rare), 256);
  RunFor(5s);

  // The floor takes in 16 of the 800 nodes: a 64th is too few, and a 32nd enough.
  const double floor = mean_radius(rare);
  EXPECT_NEAR(floor, 251, 1);

  // Those who come late start inwards too, until full queues turn them back.
  advertise(5, 750, kTopic);
  RunFor(30s);
  const auto late = advertise(750, 790, kTopic);
  double narrowest = 256;
  for (int i = 0; i < 600; ++i) {
    RunFor(100ms);
    narrowest = std::min(narrowest, mean_radius(late));
  }
  EXPECT_GE(mean_radius(late), narrowest + 0.5);
  EXPECT_GE(mean_radius(late), floor + 1.5);
  EXPECT_EQ(mean_radius(rare), floor);

  // Searchers come to the same view from the number of results.
  const auto sparse = peers[798].service->Search(TopicOf("rare"), [](const Record&) {});
  const auto dense = peers[799].service->Search(kTopic, [](const Record&) {});
  RunFor(5s);
  EXPECT_NEAR(sparse->radius().value(), 251, 1);
  EXPECT_GE(dense->radius().value(), floor + 1);
}

TEST_F(Radius, ASearchLooksBeyondItsRadiusWhenItFindsNothingThere) {
  AddMany(500, TopicScheme::kTicketRadius);
  network.FillTables();
  const Peer& provider = peers[0];
  for (const Peer& registrar : peers) {
    if (LogDistance(kTopic, registrar.host->id()) != 254 || &registrar == &provider) continue;
    Send(provider, registrar, RegTopic::kType,
         RegTopic{kTopic, provider.host->record().encoded()}.Encode());
  }
  const Peer& searcher = *std::ranges::find_if(
      peers.begin() + 1, peers.end(),
      [](const Peer& each) { return LogDistance(kTopic, each.host->id()) < 250; });
  EXPECT_TRUE(Search(searcher, 400ms).empty());
  EXPECT_EQ(Search(searcher, 2min), std::set{provider.host->id()});
}

TEST_F(Radius, AnAdvertiserWaitsOutItsTicketAndIsConfirmedAfterTheWindow) {
  const Peer registrar = Add(TopicScheme::kTicketRadius);
  for (int i = 0; i < 100; ++i) {
    const Peer filler = Add(TopicScheme::kNone);
    const auto heard = Send(filler, registrar, RegTopic::kType,
                            RegTopic{kTopic, filler.host->record().encoded()}.Encode());
    ASSERT_EQ(heard.size(), 2);
    EXPECT_EQ(heard[0].type, wire::MessageType{0x08});
    EXPECT_EQ(heard[1].type, wire::MessageType{0x09});
    EXPECT_EQ(ToHex(heard[1].fields), "a0" + kTopic.ToString());
  }
  const Time slot_opens = Time(1h) + kAdLifetime;
  RunFor(10min);
  const Peer provider = Add(TopicScheme::kTicketRadius);
  provider.engine().Join({registrar.host->record()});
  Advertise(provider);
  ASSERT_TRUE(network.clock().RunUntil(
      [&] { return provider.service->Status().registrations == 1; }, 10min));
  EXPECT_GE(network.clock().now(), slot_opens + 10s);
  EXPECT_LT(network.clock().now(), slot_opens + 11s);
}

}  // namespace
}  // namespace kadgate::topics
