// The registrars that we could turn to for one topic, in buckets by their log distance from it.

#ifndef KADGATE_TOPICS_TOPDISC_SERVICE_TABLE_H_
#define KADGATE_TOPICS_TOPDISC_SERVICE_TABLE_H_

#include "dht/engine.h"
#include "topics/topic.h"

namespace kadgate::topics::topdisc {

class ServiceTable {
 public:
  // K_register and K_lookup: how many registrars of a bucket are used at a time.
  static constexpr size_t kPerBucket = 5;

  // The nearest bucket, which also holds all nearer nodes. No real network has any there, so IDs
  // made to order gain one bucket, not a hundred.
  static constexpr int kNearest = wire::kMaxDistance - 23;

  ServiceTable(dht::Engine& engine, const Topic& topic) : engine_(engine), topic_(topic) {}

  // Does nothing unless the node announces TopDisc, is not taken, and its bucket has room.
  void Add(const Candidate& candidate);

  // Adds the node table's entries.
  void Refill();

  // Whether the node table and the seeds give too few registrars to start from.
  bool thin() const { return thin_; }

  // Adds whom a lookup hears of: the first to the topic, later ones anywhere.
  void Explore(std::function<void()> done);
  bool exploring() const { return lookup_ != nullptr; }

  // Removes a registrar of the bucket, at random. It is not added again until it is released.
  std::optional<Contact> Take(int bucket);
  void Release(const NodeId& id) { taken_.erase(id); }
  void ReleaseAll() { taken_.clear(); }

  int BucketOf(const NodeId& id) const { return std::max(LogDistance(topic_, id), kNearest); }

  // Whether `bucket` and all nearer ones are empty.
  bool EmptyWithin(int bucket) const;

  // The buckets that are short of registrars, the nearest first.
  wire::DistanceList Wanted() const;

 private:
  bool WithinSubnetLimit(const Candidate& candidate) const;

  dht::Engine& engine_;
  const Topic topic_;
  std::array<std::vector<Candidate>, wire::kMaxDistance - kNearest + 1> buckets_;
  std::map<NodeId, IpAddress> taken_;
  bool thin_ = true;
  bool explored_ = false;
  std::unique_ptr<dht::Lookup> lookup_;
};

}  // namespace kadgate::topics::topdisc

#endif  // KADGATE_TOPICS_TOPDISC_SERVICE_TABLE_H_
