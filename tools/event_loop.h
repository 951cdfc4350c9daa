// The loop that a command runs on.

#ifndef KADGATE_TOOLS_EVENT_LOOP_H_
#define KADGATE_TOOLS_EVENT_LOOP_H_

#include <uv.h>

#include <chrono>
#include <functional>
#include <list>
#include <optional>

#include "absl/status/status.h"
#include "io/watchers.h"

namespace kadgate::tools {

// Whatever has handles on it must be destroyed first, so declare it before them.
class EventLoop {
 public:
  EventLoop();
  EventLoop(const EventLoop&) = delete;
  EventLoop& operator=(const EventLoop&) = delete;
  ~EventLoop();

  uv_loop_t* get() { return &loop_; }

  // Runs until Stop, and returns what was given to it. May be called again.
  absl::Status Run();
  void Stop(absl::Status result = absl::OkStatus());

  // Runs `task` once, unless the loop is destroyed first.
  void After(std::chrono::microseconds delay, std::function<void()> task);

  // In place of the signal's usual effect.
  void OnSignal(int signal, std::function<void()> callback);

  // Makes SIGINT and SIGTERM stop the loop without an error.
  void StopOnSignals();

 private:
  struct Signal {
    uv_signal_t handle;
    std::function<void()> callback;
  };

  uv_loop_t loop_{};
  std::list<Signal> signals_;
  std::list<std::optional<io::Alarm>> alarms_;
  absl::Status result_;
  bool stopping_ = false;
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_EVENT_LOOP_H_
