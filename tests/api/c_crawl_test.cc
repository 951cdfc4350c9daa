// The C API's monitor, and the details of a crawl's result.

#include "tests/api/c_fixture.h"

namespace kadgate::test::c {
namespace {

using CCrawlTest = ApiTest;
KADGATE_IN_BOTH_MODES(CCrawlTest);

// These read C's structs back into C++'s, which outlast the callback.

Record RecordFrom(const kadgate_record* record) {
  return Record::Parse(kadgate_record_text(record)).value();
}

std::vector<CrawledNode> NodesFrom(const kadgate_crawled_node* const* nodes, size_t count) {
  std::vector<CrawledNode> all;
  for (const kadgate_crawled_node* node : std::span(nodes, count)) {
    all.push_back({.record = RecordFrom(node->record),
                   .state = static_cast<CrawlState>(node->state),
                   .found = Duration(node->found_us),
                   .checked = Duration(node->checked_us),
                   .endpoint = node->endpoint != nullptr ? Endpoint::Parse(node->endpoint).value()
                                                         : Endpoint(),
                   .entries_sampled = node->entries_sampled,
                   .entries_silent = node->entries_silent});
    EXPECT_EQ(node->endpoint == nullptr, node->state == KADGATE_CRAWL_UNDIALABLE);
  }
  return all;
}

void OnCrawled(void* inbox, const kadgate_error* error, const kadgate_crawl_result* result) {
  ASSERT_EQ(error, nullptr);
  (*static_cast<Inbox<CrawlResult>*>(inbox))({.nodes = NodesFrom(result->nodes, result->count),
                                              .invalid_records = result->invalid_records,
                                              .elapsed = Duration(result->elapsed_us),
                                              .finished = result->finished,
                                              .full = result->full});
}

struct SeenEvents {
  std::array<Inbox<WatchedNode>, 3> nodes;  // By kind.
  Inbox<MonitoredCrawl> crawls;
};

void OnEvent(void* context, const kadgate_monitor_event* event) {
  const auto* seen = static_cast<const SeenEvents*>(context);
  ASSERT_EQ(event->crawl != nullptr, event->kind == KADGATE_MONITOR_CRAWL);
  ASSERT_EQ(event->node == nullptr, event->kind == KADGATE_MONITOR_CRAWL);
  if (const auto* crawl = event->crawl) {
    seen->crawls({NodesFrom(crawl->answered, crawl->answered_count), crawl->found,
                  Duration(crawl->elapsed_us)});
  } else {
    const auto* node = event->node;
    seen->nodes.at(event->kind)({RecordFrom(node->record), Endpoint::Parse(node->endpoint).value(),
                                 node->live, Duration(node->steady_for_us),
                                 Duration(node->silent_for_us)});
  }
}

Owned<kadgate_options> Watching(std::map<std::string, std::string> more) {
  more.insert({{"client_only", "true"}, {"request_timeout", "200ms"}, {"monitor.interval", "1s"}});
  return Options(more);
}

TEST_P(CCrawlTest, ACrawlSaysWhenAndWhereEachNodeWasAsked) {
  auto nodes = StartNetwork(3);
  const Record first = nodes[0]->record();
  const Record gone = nodes[2]->record();
  nodes.pop_back();
  Inbox<CrawlResult> done;
  const std::string client = TextOf(StartC(loop(), Options({{"client_only", "true"}})));
  const auto options = Watching({{"bootnodes", first.ToString()}});
  ASSERT_EQ(Code(kadgate_options_set(options.get(), "bootnodes", client.c_str())), 0);
  const auto crawler = StartC(loop(), options);
  kadgate_node_crawl(crawler.get(), 0, false, nullptr, 0, OnCrawled, &done);
  const CrawlResult crawl = First(done);
  EXPECT_TRUE(crawl.finished && !crawl.full && crawl.invalid_records == 0);
  ASSERT_EQ(crawl.nodes.size(), 4);
  const auto of = [&](const Record& record) {
    return crawl.nodes.at(std::ranges::find(crawl.nodes, record, &CrawledNode::record) -
                          crawl.nodes.begin());
  };
  EXPECT_EQ(of(first).endpoint, first.udp4());
  EXPECT_EQ(of(Record::Parse(client).value()).state, CrawlState::kUndialable);
  EXPECT_EQ(of(gone).state, CrawlState::kSilent);
  EXPECT_GT(of(gone).found, of(first).found);
  EXPECT_GT(of(gone).checked, of(gone).found);
  EXPECT_GE(crawl.elapsed, of(gone).checked);
}

TEST_P(CCrawlTest, ACrawlCountsTheSilentEntriesOfATable) {
  // Only a table that takes more than one reply is sampled.
  const auto hub = Start();
  std::vector<std::unique_ptr<Node>> peers;
  while (peers.size() < 28) peers.push_back(Start(Loopback({hub->record()})));
  Await([&] { return hub->Peers().size() >= 20; });
  const auto crawl_hub = [&] {
    Inbox<CrawlResult> done;
    const auto crawler = StartC(loop(), Watching({{"bootnodes", hub->record().ToString()}}));
    kadgate_node_crawl(crawler.get(), 0, false, nullptr, 0, OnCrawled, &done);
    return First(done).nodes.at(0);
  };
  const CrawledNode before = crawl_hub();
  EXPECT_LT(before.entries_silent, before.entries_sampled);
  peers.clear();
  const CrawledNode after = crawl_hub();
  EXPECT_GT(after.entries_silent, 0);
  EXPECT_EQ(after.entries_silent, after.entries_sampled);
}

TEST_P(CCrawlTest, AMonitorReportsEachKindOfEventUntilCancelled) {
  auto nodes = StartNetwork(3);
  SeenEvents seen;
  const auto options = Watching({{"bootnodes", nodes[0]->record().ToString()}});
  const auto watcher = StartC(loop(), options);
  kadgate_operation monitor = 0;
  ASSERT_EQ(Code(kadgate_node_monitor(watcher.get(), options.get(), OnEvent, &seen, &monitor)), 0);
  const MonitoredCrawl crawl = First(seen.crawls);
  EXPECT_TRUE(crawl.found == 3 && crawl.answered.size() == 3 && crawl.elapsed > Duration());
  ASSERT_EQ(seen.nodes[KADGATE_MONITOR_JOINED].size(), 3);
  for (const WatchedNode& node : seen.nodes[KADGATE_MONITOR_JOINED].all()) {
    EXPECT_TRUE(node.live && node.endpoint == node.record.udp4());
  }

  ASSERT_TRUE(nodes[1]->SetEntry("a", AsBytes("1")).ok());
  EXPECT_EQ(First(seen.nodes[KADGATE_MONITOR_UPDATED]).record, nodes[1]->record());
  const Record gone = nodes[2]->record();
  nodes.pop_back();
  const WatchedNode left = First(seen.nodes[KADGATE_MONITOR_LEFT]);
  EXPECT_TRUE(left.record == gone && !left.live && left.silent_for > Duration());

  EXPECT_EQ(Code(kadgate_node_monitor(watcher.get(), nullptr, nullptr, nullptr, nullptr)),
            KADGATE_FAILED_PRECONDITION);
  kadgate_node_cancel(watcher.get(), monitor);
  EXPECT_EQ(Code(kadgate_node_monitor(watcher.get(), nullptr, nullptr, nullptr, nullptr)), 0);
}

TEST_P(CCrawlTest, AMonitorResumesFromWhatAnEarlierOneKnew) {
  const auto stayed = Start();
  const auto returned = Start();
  const Record gone = Departed();
  const Record earlier = stayed->record();
  ASSERT_TRUE(stayed->SetEntry("a", AsBytes("1")).ok());
  const auto options = Watching({});
  const auto resume = [&](const Record& record, const std::string& rest) {
    const std::string text = record.ToString() + ",endpoint=" + record.udp4()->ToString() + rest;
    return Code(kadgate_options_set(options.get(), "monitor.resume", text.c_str()));
  };
  ASSERT_EQ(resume(earlier, ",live=true,steady_for=2h,silent_for=0us"), 0);
  ASSERT_EQ(resume(returned->record(), ""), 0);
  ASSERT_EQ(resume(gone, ",live=true,silent_for=3h"), 0);
  for (const char* bad :
       {",live", ",age=1s", ",steady_for=-1s", ",endpoint=here", ",endpoint=127.0.0.1:0"}) {
    EXPECT_EQ(resume(gone, bad), KADGATE_INVALID_ARGUMENT) << bad;
  }

  SeenEvents seen;
  const auto watcher = StartC(loop(), options);
  ASSERT_EQ(Code(kadgate_node_monitor(watcher.get(), options.get(), OnEvent, &seen, nullptr)), 0);
  const WatchedNode updated = First(seen.nodes[KADGATE_MONITOR_UPDATED]);
  EXPECT_EQ(updated.record, stayed->record());
  EXPECT_EQ(std::chrono::floor<std::chrono::hours>(updated.steady_for).count(), 2);
  const WatchedNode left = First(seen.nodes[KADGATE_MONITOR_LEFT]);
  EXPECT_EQ(left.record, gone);
  EXPECT_EQ(std::chrono::floor<std::chrono::hours>(left.silent_for).count(), 3);
  EXPECT_EQ(First(seen.nodes[KADGATE_MONITOR_JOINED]).record, returned->record());
  EXPECT_EQ(seen.nodes[KADGATE_MONITOR_JOINED].size(), 1);
}

TEST_P(CCrawlTest, AMonitorRefusesOptionsThatAreOutOfRange) {
  const std::string bootnode = Departed().ToString();
  for (const auto& [name, value] :
       std::map<std::string, std::string>{{"rate", "1"}, {"interval", "999ms"}}) {
    const auto options = Watching({{"bootnodes", bootnode}, {"monitor." + name, value}});
    kadgate_operation monitor = 1;
    const Owned<kadgate_error> error(
        kadgate_node_monitor(StartC(loop(), options).get(), options.get(), nullptr, nullptr,
                             &monitor),
        kadgate_error_free);
    ASSERT_NE(error, nullptr) << name;
    EXPECT_NE(std::string(error->message).find(name), std::string::npos);
    EXPECT_EQ(monitor, 0);
  }
}

}  // namespace
}  // namespace kadgate::test::c
