// How much an address resembles those that have ads already.

#ifndef KADGATE_TOPICS_TOPDISC_IP_TREE_H_
#define KADGATE_TOPICS_TOPDISC_IP_TREE_H_

#include "topics/topic.h"

namespace kadgate::topics::topdisc {

// A binary tree of prefixes for each address family, in which every vertex counts the ads below it.
class IpTree {
 public:
  struct Match {
    // The share of the address's prefixes that have more ads than a balanced tree would give them.
    double score;

    // The lower bound on waiting, kept at the longest prefix present. Lasts until the next Remove.
    Time* bound;
  };

  void Add(const IpAddress& ip);

  // `ip` must have been added.
  void Remove(const IpAddress& ip);

  // Leaves `own` of the ads at `ip` itself out of the count.
  Match Find(const IpAddress& ip, size_t own = 0);

 private:
  struct Vertex {
    size_t count = 0;
    Time bound;
    std::array<std::unique_ptr<Vertex>, 2> children;
  };

  std::array<Vertex, 2> roots_;  // IPv6, IPv4.
};

}  // namespace kadgate::topics::topdisc

#endif  // KADGATE_TOPICS_TOPDISC_IP_TREE_H_
