// Nimbus and reth start again at a low sequence number under the same key, with another record.

#include <gtest/gtest.h>

#include "bench/sim/watched.h"
#include "dht/discv4/service.h"
#include "dht/lookup/resolve.h"
#include "tests/dht/support/puppet.h"

namespace kadgate::test {
namespace {

using std::chrono::hours;

constexpr uint64_t kFirstSeq = 500;

// The parameter is the number after the restart.
class RestartedSeq : public testing::TestWithParam<uint64_t>, protected sim::Watched {
 protected:
  RestartedSeq() : Watched(1, {}) { Boot(kFirstSeq, 1); }

  // A node keeps the number of a stored record whose content has not changed.
  void Boot(uint64_t seq, uint64_t fork) {
    dht::Config& config = node_.options.config;
    config.entries["fork"] = wire::UintValue(fork);
    config.previous_record = RecordAt(*node_.options.key, node_.endpoint(), seq, config.entries);
    node_.Restart();
    ASSERT_EQ(node_.record().seq(), seq);
  }

  void Upgrade() { Boot(GetParam(), 2); }
  void RunFor(Duration time) { network.clock().RunFor(time); }

  // It calls nobody, so others have only their own checks to go by.
  sim::Host& node_ = network.Add({.config = {.maintain_table = false}});
};

INSTANTIATE_TEST_SUITE_P(, RestartedSeq, testing::Values(1, kFirstSeq));

TEST_P(RestartedSeq, TheTableAndThePoolFollowAndTheOldRecordDoesNotComeBack) {
  const Record old = node_.record();
  sim::Host& stale = network.Add({.config = {.maintain_table = false}});
  ASSERT_TRUE(Insert(stale, old));
  sim::Host& plain = network.Add();
  sim::Host& pooling = network.Add();
  const auto groups_of = [](const Record&) -> uint8_t { return 1; };
  ASSERT_TRUE(pooling.engine().pool_keeper().Configure({.groups_of = groups_of}).ok());
  for (sim::Host* each : {&plain, &pooling}) each->engine().Join({stale.record()});
  RunFor(minutes(30));
  const auto pooled = [&] { return pooling.engine().pool().Find(node_.id())->contact.record; };
  const auto listed = [&] { return plain.engine().table().Find(node_.id())->contact.record; };
  ASSERT_TRUE(listed() == old && pooled() == old);
  Upgrade();
  RunFor(minutes(11));
  for (int i = 0; i < 600; ++i) {
    ASSERT_TRUE(listed() == node_.record() && pooled() == node_.record()) << i;
    if (i % 100 == 0) Ping(network, plain, {old, node_.endpoint()});
    RunFor(seconds(6));
  }
}

TEST_P(RestartedSeq, ResolveGivesWhatTheNodeGives) {
  const Record old = node_.record();
  Upgrade();
  std::optional<Record> found;
  const dht::Resolve resolve(network.Add().engine().lookups(), old.id(), old,
                             [&](const auto& record) { found = record; });
  RunFor(seconds(1));
  EXPECT_EQ(found, node_.record());
}

TEST_P(RestartedSeq, AnotherProcessUnderTheSameKeyDoesNotDisplaceTheNode) {
  sim::Host& plain = network.Add();
  plain.engine().Join({node_.record()});
  RunFor(minutes(1));
  const Endpoint elsewhere = At("8.8.8.8:9000");
  sim::Host& twin = network.Add(
      {.config = {.previous_record = RecordAt(*node_.options.key, elsewhere, GetParam()),
                  .maintain_table = false},
       .endpoints = {elsewhere},
       .key = node_.options.key});
  Ping(network, twin, plain.contact());
  FindNode(network, plain, twin.contact(), {0});
  RunFor(seconds(5));
  EXPECT_EQ(plain.engine().table().Find(node_.id())->contact.record, node_.record());
}

TEST_P(RestartedSeq, TheMonitorReportsOneUpdateThoughAllTablesKeepTheOldRecord) {
  for (int i = 0; i < 20; ++i) network.Add({.config = {.maintain_table = false}});
  network.FillTables();
  StartMonitor(minutes(5));
  ASSERT_TRUE(RunCrawls(2));
  Upgrade();
  for (const auto& host : network.hosts()) {
    if (host.get() != watcher) Insert(node_, host->record());
  }
  RunFor(hours(1));
  ASSERT_EQ(updated.size(), 1);
  EXPECT_EQ(updated[0].record, node_.record());
  EXPECT_EQ(std::ranges::count(last_crawl.answered, node_.record(), &CrawledNode::record), 1);

  node_.Stop();
  RunFor(hours(1));
  Boot(GetParam(), 3);
  RunFor(hours(1));
  EXPECT_EQ(monitor->uptime().Find(node_.id())->contact.record, node_.record());
}

TEST_P(RestartedSeq, TheMonitorDoesNotGoBackToTheOldRecordWhenPacketsAreLost) {
  for (int i = 0; i < 40; ++i) network.Add({.config = {.maintain_table = false}});
  network.FillTables();
  StartMonitor(minutes(1));
  ASSERT_TRUE(RunCrawls(1));
  Upgrade();
  for (const auto& host : network.hosts()) {
    if (host.get() != watcher) Insert(node_, host->record());
  }
  network.conditions.loss = 0.15;
  ASSERT_TRUE(RunCrawls(60));
  ASSERT_EQ(updated.size(), 1);
  EXPECT_EQ(updated[0].record, node_.record());
}

// Whichever record the crawl meets first.
TEST_P(RestartedSeq, ACrawlFindsANodeThatHasAlsoMoved) {
  const Record old = RecordAt(*node_.options.key, At("8.8.8.8:9000"), kFirstSeq);
  Upgrade();
  for (const bool relayed : {false, true}) {
    for (const auto& order : {std::array{old, node_.record()}, std::array{node_.record(), old}}) {
      sim::Host& host = network.Add({.config = {.client_only = true}});
      dht::Crawler crawler(host.engine(), {}, [] {});
      for (const Record& record : order) {
        sim::Host& table = network.Add({.config = {.maintain_table = false}});
        ASSERT_TRUE(Insert(table, record));
        crawler.Add(relayed ? table.record() : record);
      }
      RunFor(minutes(1));
      EXPECT_EQ(crawler.crawled().Find(node_.id())->state, CrawlState::kAnswered);
      EXPECT_EQ(crawler.crawled().Find(node_.id())->record, node_.record());
    }
  }
}

TEST_P(RestartedSeq, Discv4sTableFollows) {
  const auto attach = [](sim::Host& host) -> dht::discv4::Service& {
    return host.Attach(std::make_shared<dht::discv4::Service>(host.engine(), *host.options.key,
                                                              NodeOptions().discv4_rate));
  };
  attach(node_);
  sim::Host& server = network.Add();
  const auto groups_of = [](const Record&) -> uint8_t { return 1; };
  ASSERT_TRUE(server.engine().pool_keeper().Configure({.groups_of = groups_of}).ok());
  dht::discv4::Service& service = attach(server);
  service.Join({wire::Enode::Of(node_.record()).value()});
  RunFor(minutes(1));
  ASSERT_EQ(service.table().Find(node_.id())->contact.record, node_.record());
  Upgrade();
  attach(node_);
  RunFor(hours(2));
  EXPECT_EQ(service.table().Find(node_.id())->contact.record, node_.record());
}

}  // namespace
}  // namespace kadgate::test
