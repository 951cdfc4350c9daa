// How long peers take to answer, over all of them (RFC 6298's smoothing).

#ifndef KADGATE_DHT_SESSION_ROUND_TRIPS_H_
#define KADGATE_DHT_SESSION_ROUND_TRIPS_H_

#include <algorithm>

#include "dht/scheduler.h"

namespace kadgate::dht {

class RoundTrips {
 public:
  void Add(Duration sample) {
    if (!mean_) {
      mean_ = sample;
      deviation_ = sample / 2;
      return;
    }
    deviation_ += (std::chrono::abs(sample - *mean_) - deviation_) / 8;
    *mean_ += (sample - *mean_) / 8;
  }

  bool measured() const { return mean_.has_value(); }

  // After this long, a reply is more likely lost than late.
  Duration patience() const {
    if (!mean_) return kFirstPatience;
    return std::max(kMinPatience, *mean_ + std::max(4 * deviation_, *mean_ / 2));
  }

 private:
  static constexpr Duration kFirstPatience = std::chrono::milliseconds(400);

  // On a fast network, a peer's scheduler or garbage collector delays it more than the path does.
  static constexpr Duration kMinPatience = std::chrono::milliseconds(80);

  std::optional<Duration> mean_;
  Duration deviation_{};
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_SESSION_ROUND_TRIPS_H_
