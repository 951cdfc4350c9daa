// The engine's timers on a libuv loop, behind one libuv timer.

#ifndef KADGATE_IO_LOOP_SCHEDULER_H_
#define KADGATE_IO_LOOP_SCHEDULER_H_

#include "dht/scheduler.h"
#include "io/watchers.h"

namespace kadgate::io {

class LoopScheduler final : public dht::Scheduler {
 public:
  explicit LoopScheduler(uv_loop_t* loop) : alarm_(loop, [this] { RunDue(); }) {}

  dht::Time now() const override;
  uint64_t unix_ms() const override;

 private:
  void OnEarlierDeadline() override;
  void RunDue();
  void Arm(int64_t least_ms);

  Alarm alarm_;
  bool running_ = false;
};

}  // namespace kadgate::io

#endif  // KADGATE_IO_LOOP_SCHEDULER_H_
