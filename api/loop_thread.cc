#include "api/loop_thread.h"

#include <csignal>

namespace kadgate::api {

std::shared_ptr<LoopThread> LoopThread::Create() {
  auto made = std::make_shared<LoopThread>();
  return uv_loop_init(&made->loop_) == 0 ? made : nullptr;
}

void LoopThread::Launch() {
  // The thread inherits this mask, which leaves the program's signals to the program's threads.
  sigset_t all;
  sigset_t before;
  sigfillset(&all);
  for (int fault : {SIGSEGV, SIGBUS, SIGFPE, SIGILL}) sigdelset(&all, fault);
  pthread_sigmask(SIG_BLOCK, &all, &before);
  thread_ = std::thread([self = shared_from_this()] {
    self->id_ = std::this_thread::get_id();
    uv_run(&self->loop_, UV_RUN_DEFAULT);
    uv_loop_close(&self->loop_);
    self->id_ = std::thread::id();
  });
  pthread_sigmask(SIG_SETMASK, &before, nullptr);
}

}  // namespace kadgate::api
