#include "io/loop_scheduler.h"

namespace kadgate::io {
namespace {

using std::chrono::milliseconds;

// Timers that keep starting others must not keep the loop from its sockets.
constexpr int kMaxTimersInARow = 1024;

}  // namespace

dht::Time LoopScheduler::now() const {
  return std::chrono::time_point_cast<dht::Duration>(std::chrono::steady_clock::now());
}

uint64_t LoopScheduler::unix_ms() const {
  const auto since_epoch = std::chrono::system_clock::now().time_since_epoch();
  return std::chrono::duration_cast<milliseconds>(since_epoch).count();
}

void LoopScheduler::OnEarlierDeadline() {
  if (!running_) Arm(0);
}

void LoopScheduler::RunDue() {
  running_ = true;
  for (int i = 0; i < kMaxTimersInARow && next_deadline() && next_deadline() <= now(); ++i) {
    RunNext();
  }
  running_ = false;
  Arm(1);  // libuv 1.44 would run a timer of 0 ms again before it polls.
}

void LoopScheduler::Arm(int64_t least_ms) {
  if (const auto deadline = next_deadline()) {
    alarm_.Start(std::max<int64_t>(least_ms, ceil<milliseconds>(*deadline - now()).count()));
  }
}

}  // namespace kadgate::io
