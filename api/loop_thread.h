// A libuv loop on a thread of its own.

#ifndef KADGATE_API_LOOP_THREAD_H_
#define KADGATE_API_LOOP_THREAD_H_

#include <uv.h>

#include <atomic>
#include <memory>
#include <thread>

namespace kadgate::api {

// Until Launch, the loop belongs to the thread that made this. Every one must be launched, and then
// joined.
class LoopThread : public std::enable_shared_from_this<LoopThread> {
 public:
  // Null if the process is out of descriptors.
  static std::shared_ptr<LoopThread> Create();

  // The thread ends once all the loop's handles are closed.
  void Launch();

  uv_loop_t* loop() { return &loop_; }
  bool is_current() const { return id_ == std::this_thread::get_id(); }

  // Waits for the thread's end; on the thread itself, lets it end alone.
  void Join() { is_current() ? thread_.detach() : thread_.join(); }

 private:
  uv_loop_t loop_{};
  std::atomic<std::thread::id> id_;  // Only while the thread runs, since IDs are used again.
  std::thread thread_;
};

}  // namespace kadgate::api

#endif  // KADGATE_API_LOOP_THREAD_H_
