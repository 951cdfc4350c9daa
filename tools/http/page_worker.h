// A thread that makes slow pages one at a time, away from the node's loop.

#ifndef KADGATE_TOOLS_HTTP_PAGE_WORKER_H_
#define KADGATE_TOOLS_HTTP_PAGE_WORKER_H_

#include <chrono>
#include <condition_variable>
#include <list>
#include <mutex>
#include <optional>
#include <thread>

#include "io/watchers.h"
#include "tools/http/listen.h"

namespace kadgate::tools::http {

// After each page the thread rests for as long as the page took. So visitors get half a core at
// most, and whatever the pages read is left alone half of the time.
class PageWorker {
 public:
  // Requests that wait. Well below the server's connections, so that these never fill it.
  static constexpr size_t kMostWaiting = 32;

  // So that one visitor leaves room for others. A browser opens six connections to a host.
  static constexpr size_t kMostWaitingOfAnIp = 8;

  // A page that takes longer is stuck.
  static constexpr std::chrono::seconds kPatience{5};

  // `make` is called on the thread. A request that finds no room, or the thread stuck, gets 503.
  PageWorker(uv_loop_t* loop, std::function<Page(const Request&)> make);
  PageWorker(const PageWorker&) = delete;
  PageWorker& operator=(const PageWorker&) = delete;
  ~PageWorker();  // Waits for the page in progress.

  // As DeferredPages. A request whose handle is gone before its turn costs nothing.
  std::shared_ptr<void> Ask(const Request& request, Reply reply);

  bool stuck() const;

  // Begins no more pages, and waits for the one in progress unless that is or gets stuck. Then it
  // returns false: nothing can interrupt the thread, so the process must end without destroying
  // this or what `make` uses.
  bool Stop();

 private:
  using Clock = std::chrono::steady_clock;

  struct Job {
    Request request;
    std::weak_ptr<Reply> reply;  // Only the loop locks it.
    Page page;
  };

  class Wakeup : io::Watcher<uv_async_t, void()> {
   public:
    Wakeup(uv_loop_t* loop, std::function<void()> callback) : Watcher(std::move(callback)) {
      uv_async_init(loop, handle(), [](uv_async_t* async) { Of(async).callback(); });
    }
    void Send() { uv_async_send(handle()); }  // From any thread.
  };

  void Run();
  void Deliver();

  const std::function<Page(const Request&)> make_;
  Wakeup deliver_;
  mutable std::mutex mutex_;  // For the next five. It is never held while a page is made.
  std::condition_variable wake_;
  std::list<Job> waiting_;
  std::list<Job> done_;
  bool closing_ = false;
  std::optional<Clock::time_point> began_;  // Of the page in progress.
  std::thread thread_;
};

}  // namespace kadgate::tools::http

#endif  // KADGATE_TOOLS_HTTP_PAGE_WORKER_H_
