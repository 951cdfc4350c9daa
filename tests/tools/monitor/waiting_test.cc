// What waits in the monitor is bounded, in size and in time.

#include <fcntl.h>
#include <unistd.h>

#include "bench/sim/network.h"
#include "tests/support/files.h"
#include "tools/event_loop.h"
#include "tools/line_queue.h"
#include "tools/monitor/database_writer.h"
#include "tools/monitor/naming.h"

namespace kadgate::tools::monitor {
namespace {

constexpr int64_t kNow = 1'800'000'000;

// The loop never runs, so nothing is dialled.
class NamingTest : public testing::Test {
 protected:
  NamingTest() {
    setenv("XDG_STATE_HOME", folder_.path().c_str(), 1);
    naming_.emplace(loop_.get(), 0, std::vector<Endpoint>(), 1, [](auto&&...) {});
  }

  Record NodeWithTcp() {
    wire::RecordEntries entries = {{"tcp", test::Hex("82765f")}};
    wire::SetEndpoint(entries, endpoint_);
    return wire::SignRecord(crypto::PrivateKey::Generate(random_), 1, entries).value();
  }

  const Endpoint endpoint_ = Endpoint::Parse("127.0.0.1:30303").value();
  test::TempDir folder_;
  sim::SeededRandom random_{1};
  EventLoop loop_;
  std::optional<Naming> naming_;
};

TEST_F(NamingTest, ANodeThatLeftBeforeTheCrawlEndedIsNotTakenUpAgain) {
  const Record stays = NodeWithTcp();
  const Record leaves = NodeWithTcp();
  naming_->Resume(stays.id(), 0);
  naming_->Resume(leaves.id(), 0);
  naming_->OnLeft(leaves.id());
  naming_->OnCrawled(leaves, endpoint_.ip, kNow);
  EXPECT_EQ(naming_->unfinished(), 0);
  naming_->OnCrawled(stays, endpoint_.ip, kNow);
  EXPECT_EQ(naming_->unfinished(), 1);
}

TEST_F(NamingTest, ANameFromAClockThatRanAheadIsAskedAgain) {
  const Record record = NodeWithTcp();
  naming_->Resume(record.id(), 2 * kNow);
  naming_->OnCrawled(record, endpoint_.ip, kNow);
  EXPECT_EQ(naming_->unfinished(), 1);
}

TEST(LineQueueTest, DropsWhatDoesNotFitAndCountsItOnceTheReaderIsBack) {
  std::array<int, 2> ends{};
  ASSERT_EQ(pipe(ends.data()), 0);
  std::string content(fcntl(ends[1], F_GETPIPE_SZ), 'x');
  ASSERT_EQ(write(ends[1], content.data(), content.size()), std::ssize(content));
  const auto queue = LineQueue::Start(ends[1], 6);
  for (const char* line : {"a\n", "b\n", "c\n", "d\n", "e\n"}) queue->Add(line);
  EXPECT_TRUE(queue->state().behind);
  EXPECT_EQ(queue->state().waiting, 3);
  EXPECT_EQ(queue->TakeGap(), 0);

  ASSERT_EQ(read(ends[0], content.data(), content.size()), std::ssize(content));
  while (queue->state().waiting > 0) queue->Drain();
  content.resize(read(ends[0], content.data(), content.size()));
  EXPECT_EQ(content, "a\nb\nc\n");
  EXPECT_EQ(queue->TakeGap(), 2);
  EXPECT_FALSE(queue->state().behind);
  EXPECT_EQ(queue->state().lost, 2);
}

// As under a disk that has stopped, the writer's thread never comes back from its first change.
void CloseAStuckWriter(const std::string& path) {
  DatabaseWriter writer(Database::OpenToWrite(path).value(),
                        {.period = 1,
                         .keep_days = 1,
                         .overviews = false,
                         .on_stored = [](const Change&) { pause(); },
                         .patience = std::chrono::milliseconds(1)},
                        nullptr);
  writer.Add({kNow, 0, Heartbeat()});
  while (writer.state().waiting > 0 || !writer.state().stuck) usleep(10'000);
  writer.Add({kNow, 0, Heartbeat()});
  writer.Close().IgnoreError();
}

TEST(DatabaseWriterDeathTest, AStuckThreadIsNoticedAndDoesNotKeepTheProcess) {
  const test::TempDir folder;
  EXPECT_EXIT(CloseAStuckWriter(folder / "net.sqlite"), testing::ExitedWithCode(1),
              "the disk does not answer; the last 1 changes are not stored");
}

}  // namespace
}  // namespace kadgate::tools::monitor
