#include "api/mailbox.h"

#include <future>
#include <utility>

namespace kadgate::api {

std::shared_ptr<Mailbox> Mailbox::Open(uv_loop_t* loop) {
  auto mailbox = std::make_shared<Mailbox>();
  auto wake = std::make_unique<uv_async_t>();
  const auto drain = [](uv_async_t* handle) { static_cast<Mailbox*>(handle->data)->Drain(); };
  if (uv_async_init(loop, wake.get(), drain) != 0) return nullptr;
  wake->data = mailbox.get();
  mailbox->wake_ = wake.release();
  return mailbox;
}

void Mailbox::Post(std::function<void()> task) {
  const std::lock_guard lock(mutex_);
  if (wake_ == nullptr) return;
  tasks_.push_back(std::move(task));
  uv_async_send(wake_);
}

void Mailbox::Call(const std::function<void()>& task) {
  auto done = std::make_shared<std::promise<void>>();
  const std::future<void> ended = done->get_future();
  Post([&task, done = std::move(done)] {
    task();
    done->set_value();
  });
  ended.wait();  // A dropped task breaks its promise, which ends the wait too.
}

void Mailbox::Drain() {
  const auto keep = shared_from_this();  // A task may destroy the mailbox's owner.
  std::unique_lock lock(mutex_);
  const auto tasks = std::exchange(tasks_, {});
  lock.unlock();
  for (const auto& task : tasks) task();
}

void Mailbox::Close() {
  std::vector<std::function<void()>> dropped;  // Destroyed outside the lock.
  const std::lock_guard lock(mutex_);
  dropped.swap(tasks_);
  uv_close(reinterpret_cast<uv_handle_t*>(std::exchange(wake_, nullptr)),
           [](uv_handle_t* closed) { delete reinterpret_cast<uv_async_t*>(closed); });
}

}  // namespace kadgate::api
