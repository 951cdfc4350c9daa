#include "tools/http/page_worker.h"

#include <algorithm>

#include "io/quiet_thread.h"

namespace kadgate::tools::http {

PageWorker::PageWorker(uv_loop_t* loop, std::function<Page(const Request&)> make)
    : make_(std::move(make)),
      deliver_(loop, [this] { Deliver(); }),
      thread_(io::StartQuietThread([this] { Run(); })) {}

PageWorker::~PageWorker() {
  {
    const std::lock_guard lock(mutex_);
    closing_ = true;
  }
  wake_.notify_one();
  thread_.join();
}

bool PageWorker::stuck() const {
  const std::lock_guard lock(mutex_);
  return began_ && Clock::now() > *began_ + kPatience;
}

bool PageWorker::Stop() {
  std::unique_lock lock(mutex_);
  closing_ = true;
  return !began_ || wake_.wait_until(lock, *began_ + kPatience, [this] { return !began_; });
}

std::shared_ptr<void> PageWorker::Ask(const Request& request, Reply reply) {
  const bool is_stuck = stuck();
  auto handle = std::make_shared<Reply>(std::move(reply));
  const std::lock_guard lock(mutex_);
  waiting_.remove_if([](const Job& job) { return job.reply.expired(); });
  const size_t of_ip =
      std::ranges::count(waiting_, request.from, [](const Job& job) { return job.request.from; });
  if (!is_stuck && waiting_.size() < kMostWaiting && of_ip < kMostWaitingOfAnIp) {
    waiting_.push_back({request, handle, {}});
    wake_.notify_one();
  } else {
    done_.push_back({{},
                     handle,
                     {.content_type = "text/plain; charset=utf-8",
                      .body = is_stuck ? "An earlier page is stuck. Try again.\n"
                                       : "Too many requests wait. Try again.\n",
                      .status = 503}});
    deliver_.Send();
  }
  return handle;
}

void PageWorker::Run() {
  std::unique_lock lock(mutex_);
  while (true) {
    wake_.wait(lock, [this] { return closing_ || !waiting_.empty(); });
    if (closing_) return;
    Job job = std::move(waiting_.front());
    waiting_.pop_front();
    if (job.reply.expired()) continue;
    const Clock::time_point began = began_.emplace(Clock::now());
    lock.unlock();
    job.page = make_(job.request);
    const auto took = Clock::now() - began;
    lock.lock();
    began_.reset();
    wake_.notify_all();  // For Stop.
    done_.push_back(std::move(job));
    deliver_.Send();
    wake_.wait_for(lock, took, [this] { return closing_; });
  }
}

void PageWorker::Deliver() {
  std::list<Job> done;
  {
    const std::lock_guard lock(mutex_);
    done.swap(done_);
  }
  for (Job& job : done) {
    if (const auto reply = job.reply.lock()) (*reply)(std::make_shared<Page>(std::move(job.page)));
  }
}

}  // namespace kadgate::tools::http
