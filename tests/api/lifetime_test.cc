// Cancelling, destroying, and calling from many threads. The sanitizers are half of each check.

#include <latch>

#include "tests/api/fixture.h"

namespace kadgate::test {
namespace {

using namespace std::chrono_literals;

using LifetimeTest = ApiTest;
KADGATE_IN_BOTH_MODES(LifetimeTest);

// A node that the first of its callbacks to run destroys.
class Doomed {
 public:
  auto Destroyer() {
    return [this](const auto&...) {
      const std::lock_guard lock(mutex_);
      ++calls;
      node.reset();
    };
  }

  // Holds back the destroyer, so that the test's own calls do not race with it.
  std::unique_lock<std::mutex> Hold() { return std::unique_lock(mutex_); }

  bool gone() {
    const std::lock_guard lock(mutex_);
    return node == nullptr;
  }

  std::unique_ptr<Node> node;
  std::atomic<int> calls = 0;

 private:
  std::mutex mutex_;
};

TEST_P(LifetimeTest, EachKindOfCallbackMayDestroyTheNode) {
  const auto peer = Start();
  const Record to = peer->record();
  for (int kind = 0; kind < 10; ++kind) {
    SCOPED_TRACE(kind);
    Doomed doomed;
    const auto destroy = doomed.Destroyer();
    NodeOptions options = Loopback();
    if (kind == 0) options.log = destroy;
    if (kind == 1) options.gate.callback = destroy;
    Node& node = *(doomed.node = Start(options));
    const Record record = node.record();
    if (kind >= 2) node.AddBootnodes({to});
    {
      // Each twice, and only the first may be called.
      const auto hold = doomed.Hold();
      for (uint8_t round = 0; round < 2; ++round) {
        if (kind <= 1) node.Ping(to, nullptr);
        if (kind == 2) node.Ping(to, destroy);
        if (kind == 3) node.FindNode(to, {0}, destroy);
        if (kind == 4) node.Talk(to, "p", {}, kPatient, destroy);
        if (kind == 5) node.Lookup({}, {}, destroy);
        if (kind == 6) node.Resolve(to, destroy);
        if (kind == 7) node.Discover(nullptr, destroy);
        if (kind == 8) node.Discover([=](const Record&) { return destroy(), true; }, destroy);
        if (kind == 9) node.HandleTalk("p", destroy);
      }
    }
    Await([&] {
      if (kind == 9) peer->Talk(record, "p", {}, {.timeout = 1ms}, nullptr);
      return doomed.gone();
    });
    Await([&] { return TryStart({.listen = {record.udp4().value()}}).ok(); });
    EXPECT_EQ(doomed.calls, 1);
  }
}

TEST_P(LifetimeTest, RecordWatcherMayDestroyTheNode) {
  Doomed doomed;
  Node& node = *(doomed.node = Start());
  {
    const auto hold = doomed.Hold();
    node.WatchRecord(doomed.Destroyer());
    node.WatchRecord(doomed.Destroyer());
    node.Ping(node.record(), [&](const auto&) { EXPECT_TRUE(node.SetEntry("k", {}).ok()); });
  }
  Await([&] { return doomed.gone(); });
  EXPECT_EQ(doomed.calls, 1);
}

TEST_P(LifetimeTest, ACallbackMayBeTheLastOwnerOfTheNode) {
  const auto peer = Start();
  for (const bool lookup : {false, true}) {
    std::shared_ptr<Node> node = Start(Loopback({peer->record()}));
    const Endpoint endpoint = node->listening()[0];
    const Inbox<bool> done;
    const auto own = [&] { return [node, done](const auto& result) { done(result.ok()); }; };
    lookup ? node->Lookup({}, {}, own()) : node->Ping(peer->record(), own());
    node.reset();
    EXPECT_TRUE(First(done));
    Await([&] { return TryStart({.listen = {endpoint}}).ok(); });
  }
}

TEST_P(LifetimeTest, TheLogMayUseTheNode) {
  const auto peer = Start();
  std::atomic<Node*> self = nullptr;
  const Inbox<size_t> table_sizes;
  NodeOptions options = Loopback();
  options.log = [&, id = peer->record().id()](LogLevel, std::string_view line) {
    if (!line.starts_with("table has")) return;
    EXPECT_TRUE(self.load()->Ban(id, 1h).ok());
    table_sizes(self.load()->Peers().size());
  };
  const auto node = Start(options);
  self = node.get();
  node->AddBootnodes({peer->record()});
  EXPECT_EQ(First(table_sizes), 0);
}

TEST_P(LifetimeTest, TheLastLinesOfTheLogAreNotLost) {
  const Inbox<std::string> lines;
  NodeOptions options = Loopback();
  options.log = [=](LogLevel, std::string_view line) { lines(std::string(line)); };
  auto node = Start(options);
  ASSERT_TRUE(node->SetEntry("k", {}).ok());
  const std::string record = node->record().ToString();
  node.reset();
  EXPECT_EQ(std::ranges::count(lines.all(), "our record is now " + record), 1);
}

TEST_P(LifetimeTest, AnAnswerGivenBeforeDestructionIsSent) {
  const auto asker = Start();
  Doomed doomed;
  doomed.node = Start();
  doomed.node->HandleTalk("stop", [&](const TalkRequest& request) {
    request.respond(Bytes{1});
    doomed.Destroyer()();
  });
  const Record record = (doomed.Hold(), doomed.node->record());
  EXPECT_EQ(Talk(*asker, record, "stop").value(), Bytes{1});
  Await([&] { return doomed.gone(); });
}

TEST_P(LifetimeTest, OperationsCancelledOnTheLoopNeverCallBackAndAreLetGo) {
  const auto nodes = StartNetwork(2);
  Node& node = *nodes[0];
  const Record to = nodes[1]->record();
  const auto calls = std::make_shared<std::atomic<int>>();
  const Inbox<bool> cancelled;
  node.Ping(to, [&](const auto&) {
    const auto count = [calls](const auto&) { ++*calls; };
    for (const Operation operation :
         {node.Ping(to, count), node.Ping(node.record(), count), node.FindNode(to, {0}, count),
          node.Talk(to, "p", {}, {}, count), node.Lookup({}, {}, count), node.Resolve(to, count),
          node.Discover(nullptr, count), node.WatchRecord(count), node.HandleTalk("p", count)}) {
      node.Cancel(operation);
      node.Cancel(operation);
    }
    cancelled(node.SetEntry("k", {}).ok());
  });
  EXPECT_TRUE(First(cancelled));
  EXPECT_TRUE(Talk(*nodes[1], node.record(), "p").ok());
  EXPECT_TRUE(Ping(node, to).ok());
  EXPECT_EQ(*calls, 0);
  Await([&] { return calls.use_count() == 1; });
}

TEST_P(LifetimeTest, AStreamMayCancelItself) {
  const auto nodes = StartNetwork(4);
  Node& node = *nodes[0];
  const Inbox<Record> found;
  Operation walk{};
  node.Ping(nodes[1]->record(), [&](const auto&) {
    walk = node.Discover(nullptr, [&](const Record& record) {
      node.Cancel(walk);
      found(record);
    });
  });
  First(found);
  const Result<LookupResult> later;
  node.Lookup({}, {}, later);
  EXPECT_TRUE(First(later).ok());
  EXPECT_EQ(found.size(), 1);
}

TEST_P(LifetimeTest, DestructionDropsWhatIsPending) {
  const Record gone = Departed();
  NodeOptions options = Loopback({gone});
  options.request_timeout = 1h;
  auto node = Start(options);
  const auto calls = std::make_shared<int>();
  node->Ping(gone, [calls](const auto&) { ++*calls; });
  node->Lookup({}, {}, [calls](const auto&) { ++*calls; });
  node.reset();
  EXPECT_EQ(*calls, 0);
  EXPECT_EQ(calls.use_count(), 1);
}

std::unique_ptr<Node> StartThreaded() {
  return Node::Start({.listen = {Endpoint::Parse("127.0.0.1:0").value()}}).value();
}

TEST(OwnThread, ACallbackCancelsWhatAnotherThreadHasJustBegun) {
  const auto node = StartThreaded();
  const Record self = node->record();
  std::latch busy(1);
  std::latch begun(1);
  std::latch drained(1);
  Operation operation{};
  node->Ping(self, [&](const auto&) {
    busy.count_down();
    begun.wait();
    node->Cancel(operation);
  });
  busy.wait();
  operation = node->Ping(self, [](const auto&) { ADD_FAILURE() << "it was cancelled"; });
  begun.count_down();
  node->Ping(self, [&](const auto&) { drained.count_down(); });
  drained.wait();
  node->Peers();
}

TEST(OwnThread, ManyThreadsShareANodeAndNothingRunsAfterCancel) {
  const auto node = StartThreaded();
  const auto peer = StartThreaded();
  const Record to = peer->record();
  std::atomic<int> answers = 0;
  const auto work = [&](uint8_t number) {
    for (uint8_t round = 0; round < 50; ++round) {
      bool cancelled = false;  // Not atomic, so that TSan checks the promise too.
      const auto check = [&](const auto&) { EXPECT_FALSE(cancelled); };
      const auto operations = {node->Ping(to, check), node->Lookup(to.id(), {}, check),
                               node->WatchRecord(check), node->Discover(nullptr, check)};
      EXPECT_TRUE(node->SetEntry("k", Bytes{number, round}).ok());
      EXPECT_TRUE(node->record().Get("k"));
      EXPECT_LE(node->Peers().size(), 1);
      for (const Operation operation : operations) node->Cancel(operation);
      cancelled = true;
    }
    std::latch done(1);
    node->Ping(to, [&](const absl::StatusOr<Pong>& pong) {
      answers += pong.ok();
      done.count_down();
    });
    done.wait();
    node->Peers();  // The callback has returned after this.
  };
  {
    std::vector<std::jthread> threads(8);
    for (size_t i = 0; i < threads.size(); ++i) threads[i] = std::jthread(work, i);
  }
  EXPECT_EQ(answers, 8);
}

}  // namespace
}  // namespace kadgate::test
