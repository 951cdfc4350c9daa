// Which distances to ask a node for, to read its whole table in about one request a full bucket.
//
// Each question lists every distance not yet read, in ascending order: the one order in which
// clients that sort the list and clients that do not fill a reply alike. One reply then sweeps up
// all the empty and nearly empty buckets, and its highest distance shows where to go on.

#ifndef KADGATE_DHT_CRAWL_BUCKET_WALK_H_
#define KADGATE_DHT_CRAWL_BUCKET_WALK_H_

#include "dht/config.h"
#include "wire/message.h"

namespace kadgate::dht {

class BucketWalk {
 public:
  // What matters of a reply.
  struct Reply {
    bool full() const;

    size_t records = 0;    // All that it held, good or bad.
    int highest = 0;       // The highest distance among the good ones.
    bool repeats = false;  // Whether it listed a node twice.
  };

  // The first also asks for the node's own record.
  wire::DistanceList Question() const;
  bool Asks(int distance) const {
    return distance == 0 ? next_ == 0 : distance >= std::max<int>(next_, kNearestBucket);
  }

  // Always moves on, so no peer can keep a walk going.
  void Advance(const Reply& reply);

  int nearest() const { return next_; }  // Of the distances in the question.
  bool at_start() const { return next_ == 0; }
  bool done() const { return next_ > wire::kMaxDistance; }

 private:
  wire::Distance next_ = 0;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_CRAWL_BUCKET_WALK_H_
