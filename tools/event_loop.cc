#include "tools/event_loop.h"

#include <csignal>
#include <utility>

#include "base/check.h"

namespace kadgate::tools {

EventLoop::EventLoop() {
  base::Check(uv_loop_init(&loop_) == 0, "making an event loop");
  // A closed connection or a file size limit is then an error to handle, not the end of the node.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
}

EventLoop::~EventLoop() {
  alarms_.clear();
  for (Signal& each : signals_) uv_close(reinterpret_cast<uv_handle_t*>(&each.handle), nullptr);
  uv_run(&loop_, UV_RUN_DEFAULT);
  uv_loop_close(&loop_);
}

absl::Status EventLoop::Run() {
  uv_run(&loop_, UV_RUN_DEFAULT);
  stopping_ = false;
  return std::exchange(result_, absl::OkStatus());
}

void EventLoop::Stop(absl::Status result) {
  if (std::exchange(stopping_, true)) return;
  result_ = std::move(result);
  uv_stop(&loop_);
}

void EventLoop::After(std::chrono::microseconds delay, std::function<void()> task) {
  uv_update_time(&loop_);
  const auto place = alarms_.emplace(alarms_.end());
  place
      ->emplace(&loop_,
                [this, place, task = std::move(task)] {
                  alarms_.erase(place);  // This function lives on until the handle has closed.
                  task();
                })
      .Start(ceil<std::chrono::milliseconds>(delay).count());
}

void EventLoop::OnSignal(int signal, std::function<void()> callback) {
  Signal& added = signals_.emplace_back(Signal{{}, std::move(callback)});
  uv_signal_init(&loop_, &added.handle);
  added.handle.data = &added;
  uv_signal_start(
      &added.handle,
      [](uv_signal_t* handle, int) { static_cast<Signal*>(handle->data)->callback(); }, signal);
}

void EventLoop::StopOnSignals() {
  for (int signal : {SIGINT, SIGTERM}) OnSignal(signal, [this] { Stop(); });
}

}  // namespace kadgate::tools
