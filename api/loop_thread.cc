#include "api/loop_thread.h"

#include "io/quiet_thread.h"

namespace kadgate::api {

std::shared_ptr<LoopThread> LoopThread::Create() {
  auto made = std::make_shared<LoopThread>();
  return uv_loop_init(&made->loop_) == 0 ? made : nullptr;
}

void LoopThread::Launch() {
  thread_ = io::StartQuietThread([self = shared_from_this()] {
    self->id_ = std::this_thread::get_id();
    uv_run(&self->loop_, UV_RUN_DEFAULT);
    uv_loop_close(&self->loop_);
    self->id_ = std::thread::id();
  });
}

}  // namespace kadgate::api
