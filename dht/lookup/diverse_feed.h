// Passes a stream of nodes on, and makes a crowd wait behind the others.

#ifndef KADGATE_DHT_LOOKUP_DIVERSE_FEED_H_
#define KADGATE_DHT_LOOKUP_DIVERSE_FEED_H_

#include <map>

#include "dht/contact.h"
#include "dht/scheduler.h"

namespace kadgate::dht {

// A node goes through at once while its host has had fewer than two places, and its prefix no more
// than its share of a reply. The others are held until no such node has come for a while, and are
// then let go, one of each host at a time.
class DiverseFeed {
 public:
  // `on_node` may not destroy the feed.
  DiverseFeed(Scheduler& scheduler, std::function<void(const Record&)> on_node);

  // The node has answered at that endpoint.
  void Add(const Contact& node);

 private:
  void ReleaseSome();

  const Scheduler& clock_;
  const std::function<void(const Record&)> on_node_;
  size_t passed_ = 0;
  std::map<uint64_t, size_t> passed_by_host_;
  std::map<uint32_t, size_t> passed_by_prefix_;
  Time last_passed_;
  std::vector<Contact> held_;
  Timer timer_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_LOOKUP_DIVERSE_FEED_H_
