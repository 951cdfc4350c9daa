// Carries tasks from any thread to a libuv loop.

#ifndef KADGATE_API_MAILBOX_H_
#define KADGATE_API_MAILBOX_H_

#include <uv.h>

#include <functional>
#include <memory>
#include <mutex>
#include <vector>

namespace kadgate::api {

// Keeps the loop alive until Close, and may outlive it afterwards.
class Mailbox : public std::enable_shared_from_this<Mailbox> {
 public:
  // On the loop. Null if the process is out of descriptors.
  static std::shared_ptr<Mailbox> Open(uv_loop_t* loop);

  // From any thread. Tasks run in order; after Close they are dropped.
  void Post(std::function<void()> task);

  // From another thread: posts, and waits until the task has run or been dropped.
  void Call(const std::function<void()>& task);

  // On the loop.
  void Close();

 private:
  void Drain();

  std::mutex mutex_;
  uv_async_t* wake_ = nullptr;
  std::vector<std::function<void()>> tasks_;
};

}  // namespace kadgate::api

#endif  // KADGATE_API_MAILBOX_H_
