#include "api/loop_thread.h"

#include <csignal>
#include <future>

namespace kadgate::api {

std::shared_ptr<LoopThread> LoopThread::Create() {
  auto made = std::make_shared<LoopThread>();
  if (uv_loop_init(&made->loop_) != 0) return nullptr;
  // It cannot fail: the loop has made the descriptor that all its async handles share.
  uv_async_init(&made->loop_, &made->wake_,
                [](uv_async_t* wake) { static_cast<LoopThread*>(wake->data)->Drain(); });
  made->wake_.data = made.get();
  return made;
}

void LoopThread::Launch() {
  // The thread inherits this mask, which leaves the program's signals to the program's threads.
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  for (int fault : {SIGSEGV, SIGBUS, SIGFPE, SIGILL}) sigdelset(&all, fault);
  pthread_sigmask(SIG_BLOCK, &all, &before);
  const std::lock_guard lock(mutex_);
  thread_ = std::thread([self = shared_from_this()] {
    uv_run(&self->loop_, UV_RUN_DEFAULT);
    uv_loop_close(&self->loop_);
  });
  id_ = thread_.get_id();
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

bool LoopThread::is_current() const {
  const std::lock_guard lock(mutex_);
  return id_ == std::this_thread::get_id();
}

void LoopThread::Post(std::function<void()> task) {
  const std::lock_guard lock(mutex_);
  if (closed_) return;
  tasks_.push_back(std::move(task));
  uv_async_send(&wake_);
}

void LoopThread::Call(const std::function<void()>& task) {
  auto done = std::make_shared<std::promise<void>>();
  const std::future<void> ended = done->get_future();
  Post([&task, done = std::move(done)] {
    task();
    done->set_value();
  });
  ended.wait();  // A dropped task breaks its promise, which ends the wait too.
}

void LoopThread::Drain() {
  std::vector<std::function<void()>> tasks;
  {
    const std::lock_guard lock(mutex_);
    tasks.swap(tasks_);
  }
  for (const auto& task : tasks) task();
}

void LoopThread::Close() {
  std::vector<std::function<void()>> dropped;
  const std::lock_guard lock(mutex_);
  closed_ = true;
  dropped.swap(tasks_);
  uv_close(reinterpret_cast<uv_handle_t*>(&wake_), nullptr);
}

void LoopThread::Join() { is_current() ? thread_.detach() : thread_.join(); }

}  // namespace kadgate::api
