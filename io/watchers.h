// A libuv timer and a libuv descriptor watch as objects that can be destroyed at any moment, inside
// their own callbacks too. The loop must run once more afterwards, to free the handles.

#ifndef KADGATE_IO_WATCHERS_H_
#define KADGATE_IO_WATCHERS_H_

#include <uv.h>

#include <functional>
#include <memory>
#include <utility>

namespace kadgate::io {

template <typename Handle, typename Signature>
class Watcher {
 protected:
  struct State {
    Handle handle{};
    std::function<Signature> callback;
  };

  explicit Watcher(std::function<Signature> callback) : state_(new State{{}, std::move(callback)}) {
    state_->handle.data = state_.get();
  }

  Handle* handle() const { return &state_->handle; }
  static State& Of(Handle* handle) { return *static_cast<State*>(handle->data); }

 private:
  struct Closer {
    void operator()(State* state) const {
      if (state->handle.loop == nullptr) return delete state;
      uv_close(reinterpret_cast<uv_handle_t*>(&state->handle),
               [](uv_handle_t* closed) { delete static_cast<State*>(closed->data); });
    }
  };

  std::unique_ptr<State, Closer> state_;
};

class Alarm : Watcher<uv_timer_t, void()> {
 public:
  Alarm(uv_loop_t* loop, std::function<void()> callback) : Watcher(std::move(callback)) {
    uv_timer_init(loop, handle());
  }

  // Replaces any earlier setting.
  void Start(uint64_t delay_ms) {
    uv_timer_start(
        handle(), [](uv_timer_t* timer) { Of(timer).callback(); }, delay_ms, 0);
  }

  void Stop() { uv_timer_stop(handle()); }
};

// Destroy it before closing the descriptor.
class DescriptorWatch : Watcher<uv_poll_t, void(int)> {
 public:
  // The callback gets UV_READABLE and UV_WRITABLE bits. An error sets both and ends the watch, so
  // that the next read or write reports it.
  DescriptorWatch(uv_loop_t* loop, int fd, std::function<void(int)> callback)
      : Watcher(std::move(callback)) {
    uv_poll_init(loop, handle(), fd);
  }

  // 0 pauses.
  void Want(int events) {
    if (handle()->loop == nullptr) return;
    uv_poll_start(handle(), events, [](uv_poll_t* poll, int status, int ready) {
      Of(poll).callback(status < 0 ? UV_READABLE | UV_WRITABLE : ready);
    });
  }
};

}  // namespace kadgate::io

#endif  // KADGATE_IO_WATCHERS_H_
