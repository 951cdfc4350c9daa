// every_field ENRTREE_URL RESOLVER
//
// Calls each function that takes or gives a struct that can grow, and checks the fields, the last
// of each above all. It is compiled with an earlier release's headers, from release 2 on, and run
// with a later library. The DNS list must hold one record.

#include <cstdio>
#include <cstdlib>
#include <future>
#include <thread>

#include "kadgate/dns_list.h"
#include "kadgate/node.h"

#define CHECK(condition) Check(condition, #condition, __LINE__)

namespace kadgate {
namespace {

using std::chrono::hours;
using std::chrono::seconds;

void Check(bool holds, const char* condition, int line) {
  if (holds) return;
  std::fprintf(stderr, "every_field.cc:%d: %s\n", line, condition);
  std::_Exit(1);
}

bool IsBrief(Duration time) { return time > Duration() && time < seconds(60); }

void Await(const std::function<bool()>& condition) {
  while (!condition()) std::this_thread::sleep_for(std::chrono::milliseconds(10));
}

// A callback that keeps the first value that it is given.
template <typename T>
class First {
 public:
  void operator()(T value) const {
    std::call_once(state_->once, [&] { state_->promise.set_value(std::move(value)); });
  }
  T Wait() const { return state_->promise.get_future().get(); }

 private:
  struct State {
    std::once_flag once;
    std::promise<T> promise;
  };
  std::shared_ptr<State> state_ = std::make_shared<State>();
};

template <typename T>
using Result = First<absl::StatusOr<T>>;

std::unique_ptr<Node> Start(NodeOptions options) {
  options.listen = {*Endpoint::Parse("127.0.0.1:0")};
  return Node::Start(std::move(options)).value();
}

void Requests(Node& a, Node& b) {
  const Result<Pong> pong;
  a.Ping(b.record(), pong);
  const Result<Pong> enode_pong;
  a.PingEnode(*b.record().EnodeUrl(), enode_pong);
  for (const Pong& each : {pong.Wait().value(), enode_pong.Wait().value()}) {
    CHECK(IsBrief(each.round_trip) && each.record_seq > 0 && each.observed == a.listening()[0]);
  }

  // Only the second attempt is answered.
  b.HandleTalk("test", [&a, seen = 0](const TalkRequest& request) mutable {
    CHECK(request.peer.id() == a.record().id() && request.from == a.listening()[0]);
    if (++seen > 1) request.respond(request.payload);
  });
  const Result<Bytes> answer;
  a.Talk(b.record(), "test", Bytes{7}, {.timeout = std::chrono::milliseconds(200), .attempts = 99},
         answer);
  CHECK(answer.Wait().value() == Bytes{7});
}

void Lookups(Node& a) {
  const Result<LookupResult> refused;
  a.Lookup({}, {.paths = 17}, refused);
  CHECK(absl::IsInvalidArgument(refused.Wait().status()));

  const Result<TracedLookup> done;
  a.TraceLookup({}, {.paths = 2}, done);
  const TracedLookup traced = done.Wait().value();
  CHECK(traced.result.closest.size() == 2 && IsBrief(traced.result.elapsed));
  CHECK(traced.result.requests >= 2 && traced.requests.size() >= 2);
  for (const TracedRequest& each : traced.requests) {
    const auto asked = [&](const Record& peer) { return peer.id() == each.node; };
    CHECK(std::ranges::any_of(traced.result.closest, asked) && each.records <= 2);
    CHECK(!each.answered || IsBrief(*each.answered - each.sent));
  }
}

void Statuses(Node& a) {
  const std::vector<AddressStatus> addresses = a.address_status();
  CHECK(addresses.size() == 1 && !addresses[0].ipv6 && addresses[0].advertised == a.listening()[0]);
  CHECK(addresses[0].source == AddressSource::kHost && !addresses[0].summary.empty());

  CHECK(a.Advertise("test").ok());
  Await([&] { return a.topic_status().registrations > 0; });
  const TopicStatus topics = a.topic_status();
  CHECK(topics.ads == 0 && topics.advertised == 1 && topics.registrations <= 4);

  CHECK(a.SetPool({.groups_of = [](const Record&) { return 1; }, .capacity = 123}).ok());
  CHECK(a.Counters().at("pool.capacity") == 123);
}

void Gate(const std::vector<Record>& peers) {
  NodeOptions options;
  options.bootnodes = peers;
  options.gate.callback = [&](const Applicant& peer, const std::function<void(bool)>& answer) {
    CHECK(peer.endpoint == peer.record.udp4() && peer.principals.empty());
    answer(peer.record.id() != peers[0].id());
  };
  const auto node = Start(options);
  Await([&] { return node->gate_status().admissions == peers.size() - 1; });
  Await([&] { return !node->gate_status().refusals.empty(); });
  const GateStatus status = node->gate_status();
  CHECK(status.admitted.size() == 2 && status.refusals.begin()->first.first == "gate");
  for (const Applicant& each : status.admitted) CHECK(each.endpoint == each.record.udp4());
}

void CheckCrawled(const std::vector<CrawledNode>& nodes) {
  CHECK(nodes.size() == 3);
  for (const CrawledNode& each : nodes) {
    CHECK(each.state == CrawlState::kAnswered && each.endpoint == each.record.udp4());
    CHECK(IsBrief(each.checked) && each.entries_sampled <= 2 && each.entries_silent == 0);
  }
}

void Crawls(const std::vector<Record>& peers) {
  const auto node = Start({.client_only = true});
  const Result<CrawlResult> done;
  node->Crawl({.rate = 1000, .neighbours = true, .resume = peers}, done);
  const CrawlResult crawl = done.Wait().value();
  CheckCrawled(crawl.nodes);
  CHECK(crawl.nodes[2].neighbours.size() == 2 && crawl.invalid_records == 0);
  CHECK(IsBrief(crawl.elapsed) && crawl.finished && !crawl.full);

  const Record gone = Start({})->record();
  const Operation slow = node->Crawl({.resume = {gone}}, [](const auto&) {});
  CHECK(node->CrawlSoFar().value().nodes.at(0).record == gone);
  node->Cancel(slow);

  const First<WatchedNode> joined;
  const First<MonitoredCrawl> crawled;
  MonitorOptions options;
  for (const Record& each : {peers[0], peers[1]}) {
    options.resume.push_back({each, *each.udp4(), true, hours(1), seconds(1)});
  }
  CHECK(node->Monitor(options, {.on_joined = joined, .on_crawl = crawled}).ok());
  const WatchedNode newcomer = joined.Wait();
  CHECK(newcomer.record.id() == peers[2].id() && newcomer.endpoint == peers[2].udp4());
  CHECK(newcomer.live && newcomer.silent_for < seconds(60));
  const MonitoredCrawl round = crawled.Wait();
  CheckCrawled(round.answered);
  CHECK(round.found == 3 && IsBrief(round.elapsed));
}

void Lists(const std::string& url, const std::string& resolver) {
  const DnsList list = DnsList::Read(url, {.dns = {.resolver = resolver}}).value();
  CHECK(list.records.size() == 1 && list.failures.empty());
  const DnsList missing = DnsList::Read(url + "x", {.dns = {.resolver = resolver}}).value();
  CHECK(missing.records.empty() && missing.failures.size() == 1);
  CHECK(!DnsList::Read(url, {.dns = {resolver, "/"}}).ok());
}

void Main(const std::string& url, const std::string& resolver) {
  NodeOptions options{.values = {{"n", RecordValue::FromInteger(5)}}, .discv4 = true};
  std::vector<std::unique_ptr<Node>> nodes;
  for (int i = 0; i < 3; ++i) {
    nodes.push_back(Start(options));
    options.bootnodes.push_back(nodes.back()->record());
  }
  for (const auto& node : nodes) Await([&] { return node->Peers().size() == 2; });
  CHECK(options.bootnodes[0].Get("n").value()[0] == 5);
  Requests(*nodes[0], *nodes[1]);
  Lookups(*nodes[0]);
  Crawls(options.bootnodes);
  Statuses(*nodes[0]);
  Gate(options.bootnodes);
  Lists(url, resolver);
}

}  // namespace
}  // namespace kadgate

int main(int argc, char** argv) {
  if (argc != 3) return 2;
  kadgate::Main(argv[1], argv[2]);
  std::puts("every field is in its place");
}
