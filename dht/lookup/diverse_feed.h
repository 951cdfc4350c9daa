// Passes a stream of nodes on, and makes a crowd wait behind the others.

#ifndef KADGATE_DHT_LOOKUP_DIVERSE_FEED_H_
#define KADGATE_DHT_LOOKUP_DIVERSE_FEED_H_

#include <map>

#include "dht/scheduler.h"
#include "wire/diversity.h"

namespace kadgate::dht {

// A node goes through at once while its host has had fewer than two places, and its prefix no more
// than its share of a reply. The others are held until that share has grown. Once no node has gone
// through for a while, they are let go, one of each host at a time.
class DiverseFeed {
 public:
  // `on_node` may not destroy the feed.
  DiverseFeed(Scheduler& scheduler, std::function<void(const Record&)> on_node);

  // The node has answered at that address.
  void Add(const Record& node, wire::AddressKey at);

 private:
  struct Held {
    Record node;
    wire::AddressKey at;
  };

  bool TakePlace(wire::AddressKey at);
  void ReleaseSome();

  const Scheduler& clock_;
  const std::function<void(const Record&)> on_node_;
  size_t passed_ = 0;
  std::map<uint64_t, size_t> passed_by_host_;
  std::map<uint32_t, size_t> passed_by_prefix_;
  Time last_passed_;
  std::vector<Held> held_;
  Timer timer_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_LOOKUP_DIVERSE_FEED_H_
