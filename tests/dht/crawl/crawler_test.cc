#include "dht/crawl/crawler.h"

#include <gtest/gtest.h>

#include "bench/sim/responders.h"

namespace kadgate::dht {
namespace {

using std::chrono::milliseconds;
using std::chrono::minutes;
using std::chrono::seconds;

Endpoint At(const std::string& text) { return Endpoint::Parse(text).value(); }

class CrawlTest : public testing::Test {
 protected:
  sim::Host& Add(std::vector<Endpoint> endpoints = {}) {
    return network_.Add({.config = {.maintain_table = false}, .endpoints = std::move(endpoints)});
  }

  std::vector<sim::Host*> Populate(size_t count) {
    std::vector<sim::Host*> hosts(count);
    for (sim::Host*& host : hosts) host = &Add();
    network_.FillTables();
    return hosts;
  }

  Record Made(const crypto::PrivateKey& key, uint64_t seq, const Endpoint& endpoint) {
    wire::RecordEntries entries;
    wire::SetEndpoint(entries, endpoint);
    return wire::SignRecord(key, seq, entries).value();
  }

  Record Made(const std::string& endpoint) {
    return Made(crypto::PrivateKey::Generate(network_.random()), 1, At(endpoint));
  }

  static void List(sim::Host& host, const std::vector<Record>& records) {
    sim::AnswerWith(host, [records](const wire::DistanceList& /*asked*/) {
      std::vector<Bytes> encoded(records.size());
      std::ranges::transform(records, encoded.begin(),
                             [](auto& r) { return ToBytes(r.encoded()); });
      return encoded;
    });
  }

  void Start(const std::vector<Record>& seeds) {
    self_.config.client_only = true;
    self_host_ = &network_.Add(self_);
    self_host_->engine().gate().set_policy(policy_);
    network_.tap = [this](sim::Datagram& datagram) {
      if (std::ranges::count(self_host_->options.endpoints, datagram.from) != 0) {
        sent_.push_back(network_.clock().now());
        sent_to_[datagram.to.ip].push_back(sent_.back());
      }
      return !lose_ || !lose_(datagram);
    };
    crawler_.emplace(self_host_->engine(), options_, [this] { done_ = true; });
    for (const Record& seed : seeds) crawler_->Add(seed);
  }

  const CrawledNodes& Crawl(const std::vector<Record>& seeds) {
    Start(seeds);
    EXPECT_TRUE(network_.clock().RunUntil([this] { return done_; }, minutes(30)));
    return crawler_->crawled();
  }

  const CrawledNode& Found(const NodeId& id) {
    const CrawledNode* node = crawler_->crawled().Find(id);
    if (node == nullptr) throw std::runtime_error("the crawl did not find " + id.ToString());
    return *node;
  }

  void ExpectWholeTable(sim::Host& host) {
    std::set<NodeId> listed;
    std::set<NodeId> read;
    host.engine().table().ForEach([&](const Table::Entry& entry) { listed.insert(entry.id); });
    for (const CrawledNode* node : Found(host.id()).neighbours) read.insert(node->record.id());
    EXPECT_EQ(read, listed);
    EXPECT_TRUE(Found(host.id()).complete);
  }

  static size_t MostInASecond(const std::vector<Time>& times) {
    size_t most = 0;
    for (auto first = times.begin(); first != times.end(); ++first) {
      most =
          std::max<size_t>(most, std::upper_bound(first, times.end(), *first + seconds(1)) - first);
    }
    return most;
  }

  sim::Network network_{7, {.delay = milliseconds(50)}};
  sim::HostOptions self_;
  CrawlOptions options_{.rate = 20000, .keep_neighbours = true};
  AdmissionPolicy* policy_ = nullptr;
  std::function<bool(const sim::Datagram&)> lose_;
  sim::Host* self_host_ = nullptr;
  std::optional<Crawler> crawler_;
  bool done_ = false;
  std::vector<Time> sent_;
  std::map<IpAddress, std::vector<Time>> sent_to_;
};

TEST_F(CrawlTest, ReadsEveryTableThroughLossAndDeadNodesWhetherOrNotRespondersSort) {
  const auto hosts = Populate(1000);
  for (size_t i = 0; i < 200; ++i) sim::MakeSorting(*hosts[i]);
  for (size_t i = 400; i < hosts.size(); ++i) hosts[i]->Stop();
  network_.conditions.loss = 0.02;
  const CrawledNodes& crawled = Crawl({hosts[0]->record()});
  EXPECT_EQ(crawled.count(NodeState::kAnswered), 400);
  EXPECT_EQ(crawled.count(NodeState::kSilent), 600);
  EXPECT_EQ(crawled.records(), 1000);
  EXPECT_EQ(crawled.Coverage(), 1);
  for (size_t i = 0; i < 400; ++i) ExpectWholeTable(*hosts[i]);
  EXPECT_EQ(Found(hosts[1]->id()).round_trip, milliseconds(100));
}

TEST_F(CrawlTest, PersistsAsLongAsTheMeasuredLossCallsFor) {
  const auto hosts = Populate(800);
  for (size_t i = 400; i < hosts.size(); ++i) hosts[i]->Stop();
  network_.conditions.loss = 0.2;
  const CrawledNodes& crawled = Crawl({hosts[0]->record(), hosts[1]->record()});
  EXPECT_GE(crawled.count(NodeState::kAnswered), 396);
  EXPECT_GE(crawled.tables_read(), 380);
}

TEST_F(CrawlTest, NeedsAboutOneRequestForEachFullBucket) {
  ASSERT_EQ(Crawl({Populate(512)[0]->record()}).tables_read(), 512);
  // Five full buckets, and the 16 or so nearer nodes.
  EXPECT_LT(self_host_->engine().stats().requests_made, 512 * 7);
}

TEST_F(CrawlTest, ReadsAClientThatSendsNothingBesideItsOwnRecord) {
  sim::Host& host = *Populate(100)[0];
  host.engine().responder().Handle(wire::MessageType::kFindNode, [&](const Inbound& inbound) {
    const auto asked = wire::FindNode::Decode(inbound.message.fields).value().distances;
    host.engine().responder().ServeNodes(inbound, asked.Contains(0) ? wire::DistanceList{0} : asked,
                                         /*outsider=*/false);
    return Drop::kNone;
  });
  Crawl({host.record()});
  ExpectWholeTable(host);
}

TEST(BucketWalkTest, LeavesGethsSharedBucketOnceItRepeats) {
  BucketWalk walk;
  walk.Advance({.records = 16, .highest = 231, .repeats = true});
  EXPECT_EQ(*walk.Question().begin(), 241);
}

TEST(BucketWalkTest, EndsEvenIfEveryReplyIsFullOfRubbish) {
  BucketWalk walk;
  for (int i = 0; i < 30; ++i) walk.Advance({.records = 16});
  EXPECT_TRUE(walk.done());
}

TEST_F(CrawlTest, RampsUpToTheRateAndNeverPassesIt) {
  options_.rate = 300;
  EXPECT_EQ(Crawl({Populate(400)[0]->record()}).count(NodeState::kAnswered), 400);
  EXPECT_LE(MostInASecond(sent_), 300);
  EXPECT_GT(MostInASecond(sent_), 270);
}

TEST_F(CrawlTest, StartsSlowlyEvenWithPlentyToDo) {
  options_.rate = 1000;
  std::vector<Record> seeds;
  for (const sim::Host* host : Populate(500)) seeds.push_back(host->record());
  Start(seeds);
  network_.clock().RunFor(seconds(1));
  EXPECT_LT(sent_.size(), 350);
  EXPECT_GT(sent_.size(), 250);
}

TEST_F(CrawlTest, CompletesHandshakesAtTheLowestRate) {
  options_.rate = 2;
  EXPECT_EQ(Crawl({Populate(10)[0]->record()}).tables_read(), 10);
  EXPECT_LE(MostInASecond(sent_), 2);
}

TEST_F(CrawlTest, SendsAtMostFivePacketsASecondToOnePublicAddress) {
  std::vector<Record> crowded;
  crowded.reserve(40);
  for (int i = 0; i < 40; ++i) {
    crowded.push_back(Add({At("8.8.4.4:" + std::to_string(2000 + i))}).record());
  }
  Populate(100);
  network_.conditions.jitter = milliseconds(300);
  EXPECT_EQ(Crawl(crowded).tables_read(), 140);
  for (const auto& [ip, times] : sent_to_) EXPECT_LE(MostInASecond(times), 5) << ip.ToString();
}

TEST_F(CrawlTest, LeavesNoEntryBehind) {
  sim::Host& host = network_.Add();
  EXPECT_EQ(Crawl({host.record()}).tables_read(), 1);
  network_.clock().RunFor(seconds(30));
  EXPECT_EQ(host.engine().table().size(), 0);
}

TEST_F(CrawlTest, ListsButNeverDialsWhatTheRelayRulesOrNetrestrictForbid) {
  self_.config.netrestrict = {*Subnet::Parse("8.0.0.0/7"), *Subnet::Parse("10.0.0.0/8"),
                              *Subnet::Parse("127.0.0.0/8"), *Subnet::Parse("169.254.0.0/16")};
  sim::Host& host = Add({At("8.1.1.1:9000")});
  List(host, {Made("10.0.0.1:9000"), Made("127.0.0.1:9000"), Made("169.254.1.1:9000"),
              Made("11.0.0.1:9000"), Made("9.0.0.1:9000")});
  const CrawledNodes& crawled = Crawl({host.record()});
  EXPECT_EQ(crawled.count(NodeState::kUndialable), 4);
  EXPECT_EQ(sent_to_.size(), 2);
  EXPECT_EQ(sent_to_[At("9.0.0.1:9000").ip].size(), 3);
}

TEST_F(CrawlTest, FollowsANewerRecordAndIgnoresOlderAndForgedOnes) {
  sim::Host& moved = Add();
  sim::Host& slow = Add();
  sim::Host& liar = Add();
  const Record old = Made(*moved.options.key, 1, At("9.0.0.1:9000"));
  Bytes forged = ToBytes(Made(*moved.options.key, UINT64_MAX, At("9.0.0.2:9000")).encoded());
  forged[10] ^= 1;
  sim::AnswerWith(liar, [&](const auto&) { return std::vector{forged, ToBytes(old.encoded())}; });
  List(slow, {moved.record(), old});
  slow.extra_delay = milliseconds(400);
  const CrawledNodes& crawled = Crawl({liar.record(), slow.record()});
  EXPECT_EQ(Found(moved.id()).record, moved.record());
  EXPECT_EQ(Found(moved.id()).state, NodeState::kAnswered);
  EXPECT_EQ(crawled.invalid_records(), 1);
  EXPECT_FALSE(sent_to_.contains(At("9.0.0.2:9000").ip));
}

TEST_F(CrawlTest, TakesTheNewestRecordFromTheNodeItself) {
  sim::Host& host = Add();
  Crawl({Made(*host.options.key, 1, host.endpoint())});
  EXPECT_EQ(Found(host.id()).record, host.record());
}

TEST_F(CrawlTest, KeepsPartialRepliesAndMarksTheNode) {
  sim::Host& host = *Populate(100)[0];
  // Of a reply in several messages, only the first gets through.
  Time last;
  lose_ = [&](const sim::Datagram& packet) {
    const Time now = network_.clock().now();
    return packet.from == host.endpoint() && std::exchange(last, now) == now;
  };
  const CrawledNodes& crawled = Crawl({host.record()});
  EXPECT_EQ(crawled.count(NodeState::kAnswered), 100);
  EXPECT_EQ(crawled.tables_read(), 99);
  EXPECT_FALSE(Found(host.id()).complete);
  EXPECT_FALSE(Found(host.id()).neighbours.empty());
}

TEST_F(CrawlTest, ReachesSlowNodesAndThoseThatAnswerOnlyOverIpv6) {
  self_.endpoints = {At("8.0.0.1:9000"), At("[2a00::1]:9000")};
  sim::Host& slow = Add();
  slow.extra_delay = milliseconds(700);
  sim::Host& dual = Add({At("8.0.1.1:9000"), At("[2a00:1::1]:9000")});
  lose_ = [&](const sim::Datagram& packet) { return packet.to == dual.endpoint(); };
  EXPECT_EQ(Crawl({slow.record(), dual.record()}).tables_read(), 2);
}

TEST_F(CrawlTest, EndsWithNoCoverageWhenTheSeedIsDead) {
  const CrawledNodes& crawled = Crawl({Made("9.0.0.1:9000")});
  EXPECT_EQ(crawled.count(NodeState::kSilent), 1);
  EXPECT_EQ(crawled.Coverage(), 0);
}

TEST_F(CrawlTest, EstimatesItsCoverageHalfWay) {
  options_.rate = 500;
  Start({Populate(2000)[0]->record()});
  for (const size_t answered : {200, 1000}) {
    const CrawledNodes& crawled = crawler_->crawled();
    network_.clock().RunUntil([&] { return crawled.count(NodeState::kAnswered) >= answered; },
                              minutes(1));
    EXPECT_NEAR(crawled.Coverage() / (answered / 2000.0), 1, 0.3) << answered;
  }
  // Destroyed with requests in flight.
  crawler_.reset();
  network_.clock().RunFor(seconds(5));
  EXPECT_FALSE(done_);
}

// Admits a peer that answers a PING, unless it is the outsider.
struct PingPolicy : AdmissionPolicy {
  bool Passes(const NodeId& id, const IpAddress& /*ip*/) override { return admitted.contains(id); }
  Denial WhyDenied(const Contact& /*peer*/) override { return {Denial::Cause::kNotMember}; }
  void SeekVerdict(const Contact& peer, std::function<void()> done) override {
    (*host)->engine().client().Ping(peer, {}, [this, peer, done](const PingResult& result) {
      if (result.outcome == Outcome::kAnswered && peer.id() != outsider) admitted.insert(peer.id());
      done();
    });
  }

  sim::Host** host;
  NodeId outsider;
  std::set<NodeId> admitted;
};

TEST_F(CrawlTest, AsksOnlyThoseWhomTheGateAdmits) {
  const auto hosts = Populate(50);
  const Record hidden = Add().record();
  List(*hosts[1], {hidden});
  hosts[2]->Stop();
  PingPolicy policy;
  policy.host = &self_host_;
  policy.outsider = hosts[1]->id();
  policy_ = &policy;
  const CrawledNodes& crawled = Crawl({hosts[0]->record()});
  EXPECT_EQ(crawled.tables_read(), 48);
  EXPECT_EQ(Found(hosts[1]->id()).state, NodeState::kRefused);
  EXPECT_EQ(Found(hosts[2]->id()).state, NodeState::kSilent);
  EXPECT_EQ(crawled.Find(hidden.id()), nullptr);
  for (const auto& [ip, times] : sent_to_) EXPECT_LE(MostInASecond(times), 5) << ip.ToString();
}

}  // namespace
}  // namespace kadgate::dht
