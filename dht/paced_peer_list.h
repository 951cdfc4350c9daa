// Goes through a list of peers a few at a time, so that neither we nor they are swamped.

#ifndef KADGATE_DHT_PACED_PEER_LIST_H_
#define KADGATE_DHT_PACED_PEER_LIST_H_

#include "dht/contact.h"
#include "dht/scheduler.h"

namespace kadgate::dht {

class PacedPeerList {
 public:
  // `visit` is called for `batch` peers at a time, `pause` apart, and never from within Start.
  PacedPeerList(Scheduler& scheduler, size_t batch, Duration pause,
                std::function<void(const Contact&)> visit)
      : timer_(scheduler, [this, batch, pause, visit = std::move(visit)] {
          for (size_t i = 0; i < batch && next_ < peers_.size(); ++i)
            visit(Contact(peers_[next_++]));
          if (next_ < peers_.size()) return timer_.Start(pause);
          peers_ = std::vector<Contact>();
        }) {}

  // In place of any list that is unfinished.
  void Start(std::vector<Contact> peers) {
    peers_ = std::move(peers);
    next_ = 0;
    if (!timer_.running()) timer_.Start({});
  }

 private:
  std::vector<Contact> peers_;
  size_t next_ = 0;
  Timer timer_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_PACED_PEER_LIST_H_
