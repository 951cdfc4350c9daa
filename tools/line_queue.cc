#include "tools/line_queue.h"

#include <poll.h>
#include <unistd.h>

#include <cerrno>
#include <utility>

#include "io/quiet_thread.h"

namespace kadgate::tools {
namespace {

// A reader that lets a line wait this long is behind, and one that takes none has stopped.
constexpr std::chrono::seconds kLongWait(3);

// With the log's and the history's, this leaves time before a supervisor's SIGKILL.
constexpr std::chrono::seconds kLongestDrain(5);

// Returns the errno, or 0. A pipe takes a line of up to 4 kB whole or not at all, so its reader
// never gets half of one.
int WriteAll(int fd, std::string_view text) {
  while (!text.empty()) {
    const ssize_t size = write(fd, text.data(), text.size());
    if (size >= 0) {
      text.remove_prefix(size);
    } else if (errno == EAGAIN) {  // Whoever shares the descriptor has made it non-blocking.
      pollfd room{fd, POLLOUT, 0};
      poll(&room, 1, -1);
    } else if (errno != EINTR) {
      return errno;
    }
  }
  return 0;
}

}  // namespace

std::shared_ptr<LineQueue> LineQueue::Start(int fd, size_t most_bytes) {
  std::shared_ptr<LineQueue> queue(new LineQueue(fd, most_bytes));
  io::StartQuietThread([queue] { queue->Run(); }).detach();
  return queue;
}

void LineQueue::Add(std::string line) {
  const std::lock_guard lock(mutex_);
  if (bytes_ >= most_bytes_) {
    ++lost_;
    ++gap_;
    return;
  }
  bytes_ += line.size();
  lines_.push_back({std::move(line), Clock::now()});
  changed_.notify_all();
}

LineQueue::State LineQueue::state() const {
  const std::lock_guard lock(mutex_);
  const bool late = !lines_.empty() && Clock::now() > lines_.front().added + kLongWait;
  return {late || gap_ > 0, error_, lost_, lines_.size()};
}

uint64_t LineQueue::TakeGap() {
  const std::lock_guard lock(mutex_);
  return lines_.empty() && error_ == 0 ? std::exchange(gap_, 0) : 0;
}

void LineQueue::Drain() {
  std::unique_lock lock(mutex_);
  const Clock::time_point latest = Clock::now() + kLongestDrain;
  while (!lines_.empty()) {
    const Clock::time_point until =
        std::min(latest, std::max(last_written_, lines_.front().added) + kLongWait);
    if (Clock::now() >= until) return;
    changed_.wait_until(lock, until);
  }
}

void LineQueue::Run() {
  std::unique_lock lock(mutex_);
  while (true) {
    changed_.wait(lock, [this] { return !lines_.empty(); });
    const std::string text = std::move(lines_.front().text);
    lock.unlock();
    const int error = WriteAll(fd_, text);
    lock.lock();
    error_ = error;
    if (error != 0) {
      ++lost_;
      ++gap_;
    }
    bytes_ -= text.size();
    lines_.pop_front();
    last_written_ = Clock::now();
    changed_.notify_all();
  }
}

}  // namespace kadgate::tools
