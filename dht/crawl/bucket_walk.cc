#include "dht/crawl/bucket_walk.h"

#include "dht/config.h"

namespace kadgate::dht {
namespace {

// geth keeps all nodes up to this distance in one bucket, and sends it again for each distance.
constexpr int kSharedBucket = 240;

}  // namespace

// Five messages hold no more than 15 of the largest records.
bool BucketWalk::Reply::full() const { return records >= kBucketSize - 1; }

wire::DistanceList BucketWalk::Question() const {
  wire::DistanceList list;
  if (Asks(0)) list.Add(0);
  for (int distance = kNearestBucket; distance <= wire::kMaxDistance; ++distance) {
    if (Asks(distance)) list.Add(distance);
  }
  return list;
}

void BucketWalk::Advance(const Reply& reply) {
  if (reply.records == 0 && !at_start()) {
    next_ = wire::kMaxDistance + 1;
    return;
  }
  // A full reply may have cut its last bucket short, unless that bucket came first. After a reply
  // that is not full we still ask for the rest: some clients send nothing beside their own record.
  int next = std::max<int>(reply.highest + (reply.full() ? 0 : 1), next_ + 1);
  if (reply.repeats) next = std::max(next, kSharedBucket + 1);
  next_ = static_cast<wire::Distance>(std::max(next, kNearestBucket));
}

}  // namespace kadgate::dht
