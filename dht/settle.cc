#include "dht/settle.h"

#include "dht/sample.h"

namespace kadgate::dht {
namespace {

using Settler = std::pair<Engine*, Contact>;

bool BitAt(const NodeId& id, int distance) {
  return (id.bytes[31 - (distance - 1) / 8] >> ((distance - 1) % 8) & 1) != 0;
}

// Gives every node in `takers` a sample of `bucket`.
void Offer(std::span<Settler> takers, std::span<Settler> bucket, crypto::Random& random) {
  std::vector<const Contact*> pool;
  pool.reserve(bucket.size());
  for (const Settler& each : bucket) pool.push_back(&each.second);
  for (const auto& [engine, own] : takers) {
    for (const Contact* peer : SampleToFront(pool, kBucketSize, random)) {
      if (const auto admitted = engine->gate().Check(*peer)) engine->table().Insert(*admitted);
    }
  }
}

// `sorted` share their bits above `distance`. Each half is the other's bucket at that distance.
void FillBuckets(std::span<Settler> sorted, int distance, crypto::Random& random) {
  if (sorted.size() < 2 || distance == 0) return;
  const auto middle = std::ranges::partition_point(
      sorted, [&](const Settler& each) { return !BitAt(each.second.id(), distance); });
  const std::span<Settler> zeros(sorted.begin(), middle);
  const std::span<Settler> ones(middle, sorted.end());
  Offer(zeros, ones, random);
  Offer(ones, zeros, random);
  FillBuckets(zeros, distance - 1, random);
  FillBuckets(ones, distance - 1, random);
}

}  // namespace

void SettleTables(std::vector<Settler> nodes, crypto::Random& random) {
  std::ranges::sort(nodes, {}, [](const Settler& each) { return each.second.id(); });
  FillBuckets(nodes, wire::kMaxDistance, random);
}

}  // namespace kadgate::dht
