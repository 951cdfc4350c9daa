// Writes lines to a descriptor from a thread of its own, so that no caller waits for the reader.

#ifndef KADGATE_TOOLS_LINE_QUEUE_H_
#define KADGATE_TOOLS_LINE_QUEUE_H_

#include <chrono>
#include <condition_variable>
#include <deque>
#include <memory>
#include <mutex>
#include <string>

namespace kadgate::tools {

// May be used from any thread. Nothing can interrupt a write that blocks, so the thread is never
// joined: it keeps the queue alive until the process ends.
class LineQueue {
 public:
  struct State {
    bool behind = false;  // A line has waited for seconds, or a gap has not been taken yet.
    int error = 0;        // The errno of the last write.
    uint64_t lost = 0;    // Lines that were dropped or could not be written, since the start.
    size_t waiting = 0;
  };

  static std::shared_ptr<LineQueue> Start(int fd, size_t most_bytes);

  // `line` has its newline. It is dropped if `most_bytes` are waiting.
  void Add(std::string line);

  State state() const;

  // Once the reader has caught up, how many lines it has missed since the last such answer.
  uint64_t TakeGap();

  // Waits for the reader to take what is left, but only for seconds.
  void Drain();

 private:
  using Clock = std::chrono::steady_clock;

  struct Line {
    std::string text;
    Clock::time_point added;
  };

  LineQueue(int fd, size_t most_bytes) : fd_(fd), most_bytes_(most_bytes) {}

  [[noreturn]] void Run();

  const int fd_;
  const size_t most_bytes_;

  mutable std::mutex mutex_;  // Guards the rest.
  std::condition_variable changed_;
  std::deque<Line> lines_;  // The first stays until it has been written.
  size_t bytes_ = 0;
  Clock::time_point last_written_;
  int error_ = 0;
  uint64_t lost_ = 0;
  uint64_t gap_ = 0;
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_LINE_QUEUE_H_
