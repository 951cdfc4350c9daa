// How long something that was costly to make is served again.

#ifndef KADGATE_TOOLS_HTTP_REUSE_H_
#define KADGATE_TOOLS_HTTP_REUSE_H_

#include <chrono>
#include <ctime>

namespace kadgate::tools::http {

class Reuse {
 public:
  // A page is served again for this many times the CPU time that it took to make. Small pages are
  // then as good as fresh, and no client can make a large one take more than 2% of the node's time.
  static constexpr int kFactor = 50;

  bool expired() const { return Clock::now() >= until_; }
  std::chrono::milliseconds left() const {
    return std::chrono::ceil<std::chrono::milliseconds>(std::max(until_ - Clock::now(), {}));
  }

  // Runs `work`, and adds the time that it has earned.
  template <typename Work>
  void Charge(const Work& work) {
    const auto from = std::max(until_, Clock::now());
    const auto before = CpuTime();
    work();
    until_ = from + kFactor * (CpuTime() - before);
  }

 private:
  using Clock = std::chrono::steady_clock;

  static std::chrono::nanoseconds CpuTime() {
    timespec time{};
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
    return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
  }

  Clock::time_point until_;
};

}  // namespace kadgate::tools::http

#endif  // KADGATE_TOOLS_HTTP_REUSE_H_
