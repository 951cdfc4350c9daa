// A libuv loop on a thread of its own, to which other threads hand tasks.

#ifndef KADGATE_API_LOOP_THREAD_H_
#define KADGATE_API_LOOP_THREAD_H_

#include <uv.h>

#include <functional>
#include <memory>
#include <mutex>
#include <thread>
#include <vector>

namespace kadgate::api {

// Until Launch, the loop belongs to the thread that made this. Every one must be launched, then
// closed, then joined.
class LoopThread : public std::enable_shared_from_this<LoopThread> {
 public:
  // Null if the process is out of descriptors.
  static std::shared_ptr<LoopThread> Create();

  void Launch();

  uv_loop_t* loop() { return &loop_; }
  bool is_current() const;

  // From any thread. Tasks run in order; after Close they are dropped.
  void Post(std::function<void()> task);

  // From another thread: posts, and waits until the task has run or been dropped.
  void Call(const std::function<void()>& task);

  // On the loop: takes no more tasks. The thread ends once its other handles are closed.
  void Close();

  // Waits for the thread's end; on the thread itself, lets it end alone.
  void Join();

 private:
  void Drain();

  uv_loop_t loop_{};
  uv_async_t wake_{};
  mutable std::mutex mutex_;
  std::vector<std::function<void()>> tasks_;  // These three are guarded by the mutex.
  bool closed_ = false;
  std::thread::id id_;
  std::thread thread_;
};

}  // namespace kadgate::api

#endif  // KADGATE_API_LOOP_THREAD_H_
