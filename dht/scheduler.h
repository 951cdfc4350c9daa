// The engine's only view of time. libuv moves it on in production, the simulator in tests.

#ifndef KADGATE_DHT_SCHEDULER_H_
#define KADGATE_DHT_SCHEDULER_H_

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <vector>

namespace kadgate::dht {

using Duration = std::chrono::microseconds;
using Time = std::chrono::time_point<std::chrono::steady_clock, Duration>;

class Timer;

// A binary heap of the running timers. Each knows its own index, so that stopping one takes no
// search and leaves nothing behind, and starting one allocates nothing once the heap has grown.
//
// Must outlive its timers. Those that are due at the same time run in the order they were started.
class Scheduler {
 public:
  Scheduler() = default;
  Scheduler(const Scheduler&) = delete;
  Scheduler& operator=(const Scheduler&) = delete;
  virtual ~Scheduler();

  virtual Time now() const = 0;
  virtual uint64_t unix_ms() const = 0;

  // Runs `task` once. It cannot be withdrawn; see Lifetime.
  void Post(Duration delay, std::function<void()> task);

 protected:
  std::optional<Time> next_deadline() const;

  // Runs the earliest timer, due or not. There must be one.
  void RunNext();

  // Destroys posted tasks without running them.
  void DropPosted();

  // A timer has become the earliest.
  virtual void OnEarlierDeadline() {}

 private:
  friend class Timer;

  struct Slot {
    bool operator<(const Slot& other) const {
      return deadline != other.deadline ? deadline < other.deadline : order < other.order;
    }

    Time deadline;
    uint64_t order;
    Timer* timer;
  };

  void Add(Timer& timer, Time deadline);
  void Remove(Timer& timer);
  void Settle(size_t index, const Slot& slot);

  std::vector<Slot> heap_;
  uint64_t next_order_ = 0;
};

// Stops when destroyed, which its own callback may do.
class Timer {
 public:
  Timer(Scheduler& scheduler, std::function<void()> callback)
      : scheduler_(scheduler), callback_(std::move(callback)) {}
  Timer(const Timer&) = delete;
  Timer& operator=(const Timer&) = delete;
  ~Timer() { Stop(); }

  // Each replaces an earlier start.
  void Start(Duration delay) { StartAt(scheduler_.now() + delay); }
  void StartAt(Time deadline);

  // Like StartAt, unless the timer is due sooner already.
  void StartBy(Time deadline);

  void Stop();
  bool running() const { return index_ != kStopped; }

 private:
  friend class Scheduler;
  static constexpr size_t kStopped = SIZE_MAX;

  Scheduler& scheduler_;
  std::function<void()> callback_;
  size_t index_ = kStopped;
  bool posted_ = false;  // Owned by the scheduler.
};

// A member that disarms an object's callbacks when the object goes. This is how every operation in
// the engine is cancelled: its owner destroys it.
class Lifetime {
 public:
  Lifetime() = default;
  Lifetime(const Lifetime&) = delete;
  Lifetime& operator=(const Lifetime&) = delete;

  template <typename Callback>
  auto Guard(Callback callback) const {
    return [alive = std::weak_ptr(token_), callback = std::move(callback)](auto&&... args) {
      if (!alive.expired()) callback(std::forward<decltype(args)>(args)...);
    };
  }

 private:
  std::shared_ptr<char> token_ = std::make_shared<char>();
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_SCHEDULER_H_
