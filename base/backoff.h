// The one exponential back-off.

#ifndef KADGATE_BASE_BACKOFF_H_
#define KADGATE_BASE_BACKOFF_H_

#include <algorithm>
#include <chrono>

namespace kadgate::base {

class Backoff {
 public:
  using Duration = std::chrono::microseconds;

  // Where the two limits cross, `longest` wins.
  struct Rule {
    // The pause after so many earlier ones.
    constexpr Duration After(int pauses) const {
      Duration pause = Grow({});
      for (; pauses > 0 && pause < longest; --pauses) pause = Grow(pause);
      return pause;
    }

    constexpr Duration Grow(Duration pause) const {
      return std::min(std::max(std::chrono::duration_cast<Duration>(pause * factor), first),
                      longest);
    }

    Duration first;
    Duration longest;
    double factor = 2;
  };

  // The rule may differ from call to call.
  Duration Next(const Rule& rule) { return last_ = rule.Grow(last_); }

  void Reset() { last_ = {}; }

  // Zero after a reset.
  Duration last() const { return last_; }

 private:
  Duration last_{};
};

}  // namespace kadgate::base

#endif  // KADGATE_BASE_BACKOFF_H_
