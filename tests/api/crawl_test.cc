// Crawls, counters and DNS lists through both APIs. tests/tools/test_examples.py has a real
// resolver.

#include <set>

#include "kadgate/c.h"
#include "kadgate/dns_list.h"
#include "tests/api/fixture.h"

namespace kadgate::test {
namespace {

using CrawlTest = ApiTest;
KADGATE_IN_BOTH_MODES(CrawlTest);

// Nothing listens on the discard port, so every query fails at once.
constexpr char kDeadResolver[] = "127.0.0.1:9";
constexpr char kUrl[] =
    "enrtree://AM5FCQLWIZX2QFPNJAP7VUERCCRNGRHWZG3YYHIUV7BVDQ5FDPRT2@nodes.example.org";

NodeOptions AsClient(NodeOptions options) {
  options.client_only = true;
  return options;
}

TEST_P(CrawlTest, FindsEveryNodeWithItsTable) {
  const auto nodes = StartNetwork(5);
  const auto crawler = Start(AsClient(Loopback({nodes[0]->record()})));
  const Result<CrawlResult> done;
  crawler->Crawl({.neighbours = true}, done);
  const CrawlResult crawl = First(done).value();
  EXPECT_TRUE(crawl.finished);
  std::set<NodeId> found;
  for (const CrawledNode& node : crawl.nodes) {
    EXPECT_TRUE(node.state == CrawlState::kAnswered && node.complete);
    EXPECT_EQ(node.neighbours.size(), 4);
    found.insert(node.record.id());
  }
  for (const auto& node : nodes) EXPECT_EQ(found.erase(node->record().id()), 1);
  EXPECT_TRUE(absl::IsNotFound(crawler->CrawlSoFar().status()));
  EXPECT_TRUE(Ping(*crawler, nodes[0]->record()).ok());
}

TEST_P(CrawlTest, AMonitorReportsWhoJoinsAndLeavesUntilCancelled) {
  auto nodes = StartNetwork(3);
  NodeOptions options = AsClient(Loopback({nodes[0]->record()}));
  options.request_timeout = std::chrono::milliseconds(200);
  const auto watcher = Start(options);
  EXPECT_TRUE(absl::IsInvalidArgument(watcher->Monitor({.interval = {}}, {}).status()));
  EXPECT_TRUE(absl::IsFailedPrecondition(nodes[0]->Monitor({}, {}).status()));
  EXPECT_TRUE(absl::IsInvalidArgument(Start(AsClient(Loopback()))->Monitor({}, {}).status()));

  const Result<MonitoredCrawl> crawled;
  const Result<WatchedNode> left;
  const Operation monitor =
      watcher
          ->Monitor({.interval = std::chrono::seconds(1)}, {.on_left = left, .on_crawl = crawled})
          .value();
  EXPECT_EQ(First(crawled).value().found, 3);
  const NodeId gone = nodes.back()->record().id();
  nodes.pop_back();
  EXPECT_EQ(First(left).value().record.id(), gone);
  EXPECT_TRUE(absl::IsFailedPrecondition(watcher->Monitor({}, {}).status()));

  watcher->Cancel(monitor);
  const Result<CrawlResult> after;
  watcher->Crawl({}, after);
  EXPECT_TRUE(First(after).value().finished);
}

TEST_P(CrawlTest, ShowsItsProgressAndMayBeCancelledAndBegunAgainAtOnce) {
  NodeOptions options = AsClient(Loopback());
  options.request_timeout = std::chrono::minutes(1);
  const auto crawler = Start(options);
  const Result<CrawlResult> never;
  const Operation first = crawler->Crawl({.resume = {Departed()}}, never);
  EXPECT_EQ(crawler->CrawlSoFar().value().nodes.at(0).state, CrawlState::kPending);
  EXPECT_EQ(crawler->Counters().at("crawl.queued"), 1);

  const Result<CrawlResult> second;
  crawler->Crawl({}, second);
  EXPECT_TRUE(absl::IsFailedPrecondition(First(second).status()));

  const auto live = Start();
  const Result<CrawlResult> third;
  crawler->Cancel(first);
  crawler->Crawl({.resume = {live->record()}}, third);
  EXPECT_EQ(First(third).value().nodes.at(0).state, CrawlState::kAnswered);
  EXPECT_EQ(never.size(), 0);
}

TEST_P(CrawlTest, SaysWhyItCannotStart) {
  const auto error = [&](const NodeOptions& node, const CrawlOptions& crawl) {
    const auto crawler = Start(node);
    const Result<CrawlResult> done;
    crawler->Crawl(crawl, done);
    return First(done).status().ToString();
  };
  EXPECT_NE(error(Loopback(), {}).find("client_only"), std::string::npos);
  EXPECT_NE(error(AsClient(Loopback()), {.rate = 1}).find("rate"), std::string::npos);
  EXPECT_NE(error(AsClient(Loopback()), {}).find("no node to start"), std::string::npos);
}

TEST_P(CrawlTest, CountersFollowTheTraffic) {
  const auto server = Start();
  const auto client = Start(AsClient(Loopback()));
  ASSERT_TRUE(Ping(*client, server->record()).ok());
  const auto counters = server->Counters();
  EXPECT_EQ(counters.at("handshakes_accepted"), 1);
  EXPECT_EQ(counters.at("sessions"), 1);
  EXPECT_EQ(counters.at("dropped_packets.banned"), 0);
  EXPECT_EQ(counters.at("received_bytes"), client->Counters().at("sent_bytes"));
  EXPECT_EQ(client->EndpointOf(server->record()).value(), server->listening().at(0));
  EXPECT_FALSE(server->EndpointOf(client->record()).ok());
}

TEST_P(CrawlTest, ALookupWaitsForTheDnsListAndEndsWhenThatFails) {
  NodeOptions options = AsClient(Loopback());
  options.dns_lists = {"enrtree://nonsense"};
  EXPECT_TRUE(absl::IsInvalidArgument(TryStart(options).status()));

  const Inbox<std::string> events;
  options.dns_lists = {kUrl};
  options.dns.resolver = kDeadResolver;
  options.log = [events](LogLevel, std::string_view line) { events(std::string(line)); };
  const auto node = Start(options);
  node->Lookup({}, {}, [events](const auto& result) { events(result.status().ToString()); });
  Await([&] { return events.size() == 2; });
  EXPECT_TRUE(events.all()[0].starts_with("cannot read DNS list nodes.example.org"));
  EXPECT_TRUE(events.all()[1].starts_with("UNAVAILABLE"));
}

TEST_P(CrawlTest, TheCApiCrawlsCountsAndReadsAList) {
  const auto nodes = StartNetwork(2);
  kadgate_options* options = kadgate_options_new();
  ASSERT_EQ(kadgate_options_set(options, "client_only", "true"), nullptr);
  ASSERT_EQ(kadgate_options_set(options, "dns.resolver", kDeadResolver), nullptr);
  kadgate_error* error = kadgate_dns_list_read(kUrl, options, nullptr, nullptr);
  ASSERT_NE(error, nullptr);
  EXPECT_EQ(error->code, KADGATE_UNAVAILABLE);
  kadgate_error_free(error);

  kadgate_node* node = nullptr;
  kadgate_record* start = nullptr;
  ASSERT_EQ(kadgate_node_start(options, loop(), &node), nullptr);
  ASSERT_EQ(kadgate_record_parse(nodes[0]->record().ToString().c_str(), &start), nullptr);
  Inbox<std::string> heard;
  const kadgate_crawl_fn tell = [](void* inbox, const kadgate_error* failure,
                                   const kadgate_crawl_result* result) {
    std::string text = failure != nullptr ? failure->message : "";
    if (failure == nullptr && result->finished && result->count == 2) {
      const kadgate_crawled_node& first = *result->nodes[0];
      text = std::to_string(first.state) + ToHex({first.neighbours, 32 * first.neighbour_count});
    }
    (*static_cast<Inbox<std::string>*>(inbox))(text);
  };
  kadgate_node_crawl(node, 0, true, &start, 1, tell, &heard);
  EXPECT_EQ(First(heard),
            std::to_string(KADGATE_CRAWL_ANSWERED) + nodes[1]->record().id().ToString());
  kadgate_node_crawl_so_far(node, tell, &heard);
  EXPECT_EQ(heard.all().back(), "no crawl is running");

  std::map<std::string, uint64_t> counters;
  const auto keep = [](void* all, const char* name, uint64_t value) {
    (*static_cast<decltype(counters)*>(all))[name] = value;
  };
  kadgate_node_counters(node, keep, &counters);
  EXPECT_EQ(counters["handshakes_started"], 2);
  kadgate_node_free(node);
  kadgate_record_free(start);
  kadgate_options_free(options);
}

}  // namespace
}  // namespace kadgate::test
