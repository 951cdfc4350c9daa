#include <gtest/gtest.h>

#include "bench/sim/responders.h"
#include "bench/sim/watched.h"

namespace kadgate::dht {
namespace {

using std::chrono::hours;
using std::chrono::minutes;
using std::chrono::seconds;

constexpr Duration kInterval = minutes(5);

Endpoint At(const std::string& text) { return Endpoint::Parse(text).value(); }

class MonitorTest : public testing::Test, protected sim::Watched {
 protected:
  MonitorTest() : Watched(1, {}) {}

  void Watch(size_t nodes, std::vector<Endpoint> endpoints = {}) {
    Populate(nodes);
    StartMonitor(kInterval, std::move(endpoints));
    network.tap = [this](sim::Datagram& datagram) {
      if (std::ranges::count(watcher->options.endpoints, datagram.from) == 0) return true;
      sent_[datagram.to].push_back(network.clock().now());
      return !lose_ || !lose_(datagram.to);
    };
    ASSERT_TRUE(RunCrawls(1));
    ASSERT_FALSE(joined.empty());  // Or "nobody has left" would hold whatever the monitor did.
  }

  sim::Host& Node(size_t index) { return *network.hosts()[index]; }
  void Wait(Duration time) { network.clock().RunFor(time); }

  std::map<Endpoint, std::vector<Time>> sent_;
  std::function<bool(const Endpoint& to)> lose_;
};

TEST_F(MonitorTest, JoinsAndDeparturesFollowTheTruthOnALossyLine) {
  network.conditions.loss = 0.05;
  Watch(100);
  ASSERT_TRUE(RunCrawls(1));
  EXPECT_EQ(joined.size(), 100);
  const auto truth = static_cast<double>(RunChurn(hours(5), hours(3)));
  EXPECT_GT(truth, 40);
  EXPECT_NEAR(joined.size(), truth, 2);
  EXPECT_NEAR(left.size(), truth, 2);
  EXPECT_EQ(left_while_alive, 0);
  // A newcomer whose one lookup has failed is in no table.
  for (const auto& host : network.hosts()) {
    const bool listed = std::ranges::any_of(network.hosts(), [&](const auto& other) {
      return other->engine().table().Find(host->id()) != nullptr;
    });
    const UptimeTracker::Entry* entry = monitor->uptime().Find(host->id());
    EXPECT_TRUE(!listed || (entry != nullptr && entry->live));
  }
}

TEST_F(MonitorTest, NobodyLeavesThoughAQuarterOfThePacketsAreLost) {
  network.conditions.loss = 0.25;
  Watch(40);
  Wait(hours(3));
  EXPECT_EQ(joined.size(), 40);
  EXPECT_EQ(left.size(), 0);
}

TEST_F(MonitorTest, ADepartureIsDatedByTheLastAnswerAndAReturnIsAJoin) {
  Watch(20);
  Wait(hours(1));
  Node(5).Stop();
  const Time stopped = network.clock().now();
  ASSERT_TRUE(network.clock().RunUntil([&] { return !left.empty(); }, kInterval + minutes(2)));
  EXPECT_EQ(left[0].record.id(), Node(5).id());
  EXPECT_LE(network.clock().now() - left[0].silent_for, stopped);
  EXPECT_GE(network.clock().now() - left[0].silent_for, stopped - kInterval);
  Node(5).Restart();
  Wait(kInterval);
  ASSERT_EQ(joined.size(), 21);
  EXPECT_EQ(joined.back().record.id(), Node(5).id());
}

TEST_F(MonitorTest, AQuickRestartIsNoDeparture) {
  Watch(20);
  for (int round = 0; round < 20; ++round) {
    Node(5).Stop();
    Wait(seconds(40));
    Node(5).Restart();
    Wait(minutes(2));
  }
  EXPECT_TRUE(left.empty());
}

TEST_F(MonitorTest, NewNodesAreCheckedOftenAndSteadyOnesWithinTheInterval) {
  Watch(20);
  const std::vector<Time>& sent = sent_[Node(7).endpoint()];
  size_t before = sent.size();
  Wait(kInterval - seconds(1));
  EXPECT_GE(sent.size() - before, 5);
  Wait(hours(1));
  ASSERT_TRUE(RunCrawls(1));
  before = sent.size();
  Wait(kInterval - seconds(1));
  EXPECT_LE(sent.size() - before, 2);
  for (size_t i = 1; i < sent.size(); ++i) EXPECT_LE(sent[i] - sent[i - 1], kInterval);
}

TEST_F(MonitorTest, OurOwnOutageIsNobodysDepartureButOneWithinItIsFoundAfterwards) {
  Watch(50);
  Wait(hours(1));
  lose_ = [](const Endpoint&) { return true; };
  Node(5).Stop();
  Wait(hours(3));
  EXPECT_TRUE(left.empty());
  EXPECT_TRUE(monitor->uptime().cut_off());
  lose_ = nullptr;
  Wait(3 * kInterval);
  EXPECT_FALSE(monitor->uptime().cut_off());
  EXPECT_EQ(left.size(), 1);
  EXPECT_EQ(left_while_alive, 0);
  EXPECT_EQ(joined.size(), 50);
}

TEST_F(MonitorTest, NorIsALineThatComesAndGoes) {
  Watch(50);
  bool down = false;
  lose_ = [&](const Endpoint&) { return down; };
  for (int round = 0; round < 200; ++round) {
    down = !down;
    Wait(seconds(5 + network.random().Below(120)));
  }
  EXPECT_TRUE(left.empty());
}

TEST_F(MonitorTest, NorIsALineWhoseQueueIsMostlyLongerThanTheTimeout) {
  Watch(100);
  for (int round = 0; round < 200; ++round) {
    watcher->extra_delay = std::chrono::milliseconds(1500);
    Wait(seconds(9));
    watcher->extra_delay = {};
    Wait(seconds(1));
  }
  EXPECT_EQ(left.size(), 0);
}

TEST_F(MonitorTest, NorIsALineThatSuddenlyLosesMostPackets) {
  Watch(100);
  Wait(hours(1));
  lose_ = [&](const Endpoint&) { return network.random().Fraction() < 0.8; };
  Wait(hours(2));
  EXPECT_EQ(left.size(), 0);
}

// Few runs have a node that loses its session just then.
TEST(MonitorAtManySeeds, NobodyLeavesWhenMostPacketsAreSuddenlyLost) {
  for (uint64_t seed = 2; seed <= 10; ++seed) {
    sim::Watched world(seed, {});
    world.Populate(100);
    world.StartMonitor(kInterval);
    ASSERT_TRUE(world.RunCrawls(1));
    world.network.clock().RunFor(hours(1));
    world.network.tap = [&](const sim::Datagram& each) {
      return each.from != world.watcher->endpoint() || world.network.random().Fraction() >= 0.8;
    };
    world.network.clock().RunFor(hours(1));
    EXPECT_EQ(world.joined.size(), 100) << seed;
    EXPECT_TRUE(world.left.empty()) << seed;
  }
}

TEST_F(MonitorTest, NorIsTheLossOfOneFamily) {
  Add({.endpoints = {At("11.0.0.1:9000"), At("[2a00:1::1]:9000")}});
  for (int i = 2; i < 12; ++i) Add({.endpoints = {At("[2a00:" + std::to_string(i) + "::1]:9000")}});
  Watch(10, {At("12.0.0.1:9000"), At("[2a01::1]:9000")});
  ASSERT_EQ(joined.size(), 21);
  lose_ = [](const Endpoint& to) { return !to.ip.is_v4(); };
  Wait(hours(2));
  EXPECT_TRUE(left.empty());
}

TEST_F(MonitorTest, NodesWithBothFamiliesAreFollowedInTheOneThatIsLeft) {
  for (int i = 1; i <= 10; ++i) {
    const std::string site = std::to_string(i);
    Add({.endpoints = {At("11.0." + site + ".1:9000"), At("[2a00:" + site + "::1]:9000")}});
  }
  Watch(0, {At("12.0.0.1:9000"), At("[2a01::1]:9000")});
  lose_ = [](const Endpoint& to) { return to.ip.is_v4(); };
  Wait(kInterval - seconds(1));
  EXPECT_EQ(updated.size(), 10);
  Node(5).Stop();
  Wait(2 * kInterval);
  EXPECT_EQ(left.size(), 1);
  EXPECT_EQ(left_while_alive, 0);
  EXPECT_FALSE(monitor->uptime().cut_off());
}

TEST_F(MonitorTest, NorIsTheLossOfTheUplinkBesideALocalBootnode) {
  Add({.endpoints = {At("10.0.0.1:9000")}});
  Watch(20, {At("10.0.0.2:9000")});
  ASSERT_EQ(joined.size(), 21);
  lose_ = [](const Endpoint& to) { return ScopeOf(to.ip) == Scope::kPublic; };
  Wait(hours(2));
  EXPECT_TRUE(left.empty());
}

TEST_F(MonitorTest, WhenAllButOneGoTheyHaveLeft) {
  Watch(50);
  Wait(hours(1));
  for (size_t i = 1; i < 50; ++i) Node(i).Stop();
  Wait(4 * kInterval);
  EXPECT_EQ(left.size(), 49);
}

TEST_F(MonitorTest, ANewRecordIsAnUpdateAndSoIsAMove) {
  Watch(20);
  sim::Host& node = Node(5);
  ASSERT_TRUE(node.engine().local().Set("client", wire::StringValue(AsBytes("new"))).ok());
  Wait(minutes(1));
  ASSERT_EQ(updated.size(), 1);
  EXPECT_EQ(updated[0].record, node.record());

  const crypto::PrivateKey key = node.options.key.value();
  network.Remove(node);
  Wait(seconds(1));
  sim::Host& moved = Add({.endpoints = {At("11.9.9.9:9000")}, .key = key});
  Join(moved);
  Wait(hours(2));
  EXPECT_EQ(monitor->uptime().Find(moved.id())->contact.endpoint, moved.endpoint());
  EXPECT_EQ(monitor->uptime().live(), 20);
}

TEST_F(MonitorTest, ChecksAndCrawlsKeepTheCrawlersPaceTogether) {
  for (int port = 9000; port < 9030; ++port)
    Add({.endpoints = {At("11.0.0.1:" + std::to_string(port))}});
  Watch(400);
  ASSERT_TRUE(RunCrawls(2));
  std::vector<Time> all;
  std::vector<Time> to_host;
  for (const auto& [to, times] : sent_) {
    all.insert(all.end(), times.begin(), times.end());
    if (to.ip == Node(0).endpoint().ip) to_host.insert(to_host.end(), times.begin(), times.end());
  }
  for (auto [times, most] : {std::pair(all, 500U), {to_host, 5U}}) {
    std::ranges::sort(times);
    ASSERT_GT(times.size(), 10 * most);
    for (size_t i = most; i < times.size(); ++i) ASSERT_GE(times[i] - times[i - most], seconds(1));
  }
  EXPECT_EQ(joined.size(), 430);
  EXPECT_TRUE(left.empty());
}

TEST_F(MonitorTest, ACrowdedHostDoesNotHoldUpTheNextCrawl) {
  Add();
  for (int port = 9000; port < 9300; ++port) {
    Add({.config = {.maintain_table = false},
         .endpoints = {At("11.0.0.1:" + std::to_string(port))}});
  }
  Populate(10);
  std::vector<Bytes> crowd;
  for (size_t i = 1; i <= 300; ++i) crowd.push_back(ToBytes(Node(i).record().encoded()));
  size_t next = 0;
  for (size_t i = 1; i <= 300; ++i) {
    sim::AnswerWith(Node(i), [&](const wire::DistanceList& /*asked*/) {
      std::vector<Bytes> some(kBucketSize);
      for (Bytes& record : some) record = crowd[next++ % crowd.size()];
      return some;
    });
  }
  Watch(0);
  EXPECT_EQ(last_crawl.found, 311);
  EXPECT_LT(last_crawl.elapsed, minutes(6));
  ASSERT_TRUE(RunCrawls(1));
  EXPECT_EQ(joined.size(), 311);
  EXPECT_TRUE(left.empty());
}

TEST_F(MonitorTest, ARecordThatNeverAnswersIsDialledLessOftenButIsFoundOnceItDoes) {
  for (int i = 0; i < 10; ++i) Add({.config = {.maintain_table = false}});
  network.FillTables();
  Node(5).Stop();
  Watch(0);
  const size_t in_one = sent_[Node(5).endpoint()].size();
  ASSERT_TRUE(RunCrawls(31));
  EXPECT_LE(sent_[Node(5).endpoint()].size(), 7 * in_one);
  EXPECT_EQ(last_crawl.found, 10);
  Node(5).Restart();
  ASSERT_TRUE(RunCrawls(8));
  EXPECT_EQ(joined.size(), 10);
}

TEST_F(MonitorTest, EachCrawlSaysHowMuchOfATableIsDead) {
  for (int i = 0; i < 300; ++i) Add({.config = {.maintain_table = false}});
  network.FillTables();
  for (size_t i = 100; i < 300; ++i) Node(i).Stop();
  Watch(0);
  for (int crawl = 0; crawl < 3; ++crawl) {  // The third spares the dead.
    double silent = 0;
    for (const auto& node : last_crawl.answered) {
      EXPECT_EQ(node.entries_sampled, 48);
      silent += node.entries_silent;
    }
    EXPECT_NEAR(silent / 48 / 100, 2.0 / 3, 0.03);
    ASSERT_TRUE(RunCrawls(1));
  }
}

TEST_F(MonitorTest, NodesOfAnEarlierRunDoNotJoinAgainAndThoseThatWentMeanwhileLeave) {
  Populate(20);
  StartMonitor(kInterval);
  for (size_t i = 0; i < 20; ++i) {
    monitor->uptime().Resume({Node(i).record(), Node(i).endpoint(), true, hours(9), hours(2)});
  }
  Node(0).Stop();
  Wait(2 * kInterval);
  EXPECT_TRUE(joined.empty());
  ASSERT_EQ(left.size(), 1);
  EXPECT_GT(left[0].silent_for, hours(2));
}

// Passes everyone at once but those who are barred.
class DenyList final : public AdmissionPolicy {
 public:
  explicit DenyList(Scheduler& clock) : clock_(clock) {}

  bool Passes(const NodeId& id, const IpAddress& /*ip*/) override { return !barred.contains(id); }
  Denial WhyDenied(const Contact& /*peer*/) override { return {Denial::Cause::kNotMember}; }
  void SeekVerdict(const Contact& /*peer*/, std::function<void()> done) override {
    clock_.Post({}, std::move(done));
  }

  std::set<NodeId> barred;

 private:
  Scheduler& clock_;
};

TEST_F(MonitorTest, ThroughAGateOnlyMembersAreLive) {
  Populate(20);
  DenyList deny_list(network.clock());
  deny_list.barred = {Node(3).id()};
  StartMonitor(kInterval, {}, &deny_list);
  ASSERT_TRUE(RunCrawls(1));
  EXPECT_EQ(joined.size(), 19);
  deny_list.barred.insert(Node(4).id());
  Wait(2 * kInterval);
  ASSERT_EQ(left.size(), 1);
  EXPECT_EQ(left[0].record.id(), Node(4).id());
  watcher->Stop();
}

}  // namespace
}  // namespace kadgate::dht
