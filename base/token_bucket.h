// The one rate limiter. It is the generic cell rate algorithm: in place of a count of tokens it
// keeps the time up to which the allowance is spent, so it is one word and needs no timer.

#ifndef KADGATE_BASE_TOKEN_BUCKET_H_
#define KADGATE_BASE_TOKEN_BUCKET_H_

#include <algorithm>
#include <chrono>

namespace kadgate::base {

// An event's cost is the gap between events at the full rate. `burst` is how far ahead of the clock
// the allowance may be spent already, so with a burst of three costs, four events go at once. The
// caller keeps both, so that many buckets can share them.
class TokenBucket {
 public:
  using Duration = std::chrono::nanoseconds;
  using Time = std::chrono::time_point<std::chrono::steady_clock, std::chrono::microseconds>;

  // When there next is room, which may be in the past.
  Time NextOpening(Duration burst) const {
    return std::chrono::ceil<Time::duration>(spent_until_ - burst);
  }
  bool HasRoom(Time now, Duration burst) const { return spent_until_ - burst <= now; }

  // With or without room, so it can leave a debt.
  void Spend(Time now, Duration cost) { spent_until_ = std::max<Fine>(spent_until_, now) + cost; }

  bool Take(Time now, Duration cost, Duration burst) {
    if (!HasRoom(now, burst)) return false;
    Spend(now, cost);
    return true;
  }

  // Forgives any debt beyond that time.
  void SpendAtMostUntil(Time time) { spent_until_ = std::min<Fine>(spent_until_, time); }

  Time spent_until() const { return NextOpening({}); }

 private:
  using Fine = std::chrono::time_point<Time::clock, Duration>;

  Fine spent_until_;
};

}  // namespace kadgate::base

#endif  // KADGATE_BASE_TOKEN_BUCKET_H_
