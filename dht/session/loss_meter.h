// How many packets are lost on the way to and from peers that are alive. Silence alone is no
// evidence, since most records in a public network are of nodes that have gone.

#ifndef KADGATE_DHT_SESSION_LOSS_METER_H_
#define KADGATE_DHT_SESSION_LOSS_METER_H_

#include <algorithm>
#include <cmath>

namespace kadgate::dht {

class LossMeter {
 public:
  // How often a request is tried: until an exchange of so many packets with a live peer would have
  // failed each time with no more than this chance.
  struct Persistence {
    int packets;
    double chance;
    int least;
    int most;
  };

  void Note(int arrived, int lost) {
    lost_ += lost;
    all_ += arrived + lost;
    if (all_ <= kWindow) return;
    lost_ *= kWindow / all_;
    all_ = kWindow;
  }

  // The share, one way. It errs high by a standard deviation, which is much while losses are few.
  double loss() const { return all_ > 0 ? std::min(1.0, (lost_ + std::sqrt(lost_)) / all_) : 0; }

  int Attempts(const Persistence& rule) const {
    double success = 1;
    for (int i = 0; i < rule.packets; ++i) success *= 1 - loss();
    int attempts = 0;
    for (double failure = 1; attempts < rule.most && failure > rule.chance; ++attempts) {
      failure *= 1 - success;
    }
    return std::max(attempts, rule.least);
  }

 private:
  static constexpr double kWindow = 500;  // Packets, or about five lookups.

  double lost_ = 0;
  double all_ = 0;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_SESSION_LOSS_METER_H_
