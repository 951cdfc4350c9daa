#include "tools/http/page_worker.h"

#include <gtest/gtest.h>

#include <latch>

#include "tools/event_loop.h"

namespace kadgate::tools::http {
namespace {

// The worker is held in its first page until Finish.
class PageWorkerTest : public testing::Test {
 protected:
  PageWorkerTest() {
    Ask(0, "first");
    began_.wait();
  }

  void Ask(size_t host, const std::string& path) {
    const IpAddress from = *IpAddress::Parse("192.0.2." + std::to_string(host));
    handles_.push_back(
        worker_.Ask({from, path, {}}, [this](const std::shared_ptr<const Page>& page) {
          ++replies_;
          if (page->status == 503) ++refused_;
        }));
  }

  void AwaitReplies(size_t count) {
    while (replies_ < count) uv_run(loop_.get(), UV_RUN_ONCE);
  }

  void Finish() {
    released_.count_down();
    AwaitReplies(handles_.size());
  }

  std::latch began_{1};
  std::latch released_{1};
  std::vector<std::string> made_;
  size_t replies_ = 0;
  size_t refused_ = 0;
  std::vector<std::shared_ptr<void>> handles_;
  EventLoop loop_;
  PageWorker worker_{loop_.get(), [this](const Request& request) {
                       if (made_.empty()) began_.count_down();
                       released_.wait();
                       made_.push_back(request.path);
                       return Page();
                     }};
};

TEST_F(PageWorkerTest, OneVisitorIsRefusedAtOnceBeyondItsShareAndAnotherIsServed) {
  for (size_t i = 0; i < PageWorker::kMostWaitingOfAnIp + 3; ++i) Ask(1, "greedy");
  Ask(2, "other");
  AwaitReplies(3);
  Finish();
  EXPECT_EQ(refused_, 3U);
  EXPECT_EQ(made_.back(), "other");
}

TEST_F(PageWorkerTest, ManyVisitorsWaitInBoundedNumber) {
  for (size_t host = 0; host < PageWorker::kMostWaiting + 5; ++host) Ask(host, "page");
  Finish();
  EXPECT_EQ(refused_, 5U);
}

TEST_F(PageWorkerTest, StopReturnsOnceThePageInProgressIsMade) {
  released_.count_down();
  EXPECT_TRUE(worker_.Stop());
  EXPECT_EQ(made_, std::vector<std::string>{"first"});
}

TEST_F(PageWorkerTest, ARequestThatIsGivenUpIsNeitherMadeNorAnswered) {
  Ask(1, "given up");
  handles_.clear();
  Ask(1, "wanted");
  Finish();
  EXPECT_EQ(made_, (std::vector<std::string>{"first", "wanted"}));
  EXPECT_EQ(replies_, 1U);
}

}  // namespace
}  // namespace kadgate::tools::http
