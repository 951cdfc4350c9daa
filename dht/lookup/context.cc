#include "dht/lookup/context.h"

#include "dht/sample.h"

namespace kadgate::dht {

std::vector<Contact> LookupContext::StartingPoints(const NodeId& target) const {
  // Twice the result's size, so that dead entries and disjoint paths have others to fall back on.
  std::vector<Contact> points = table.Closest(target, 2 * kBucketSize);
  // Once anyone answers, those that do not would only hold every lookup up.
  const bool alone = points.empty();
  if (alone || (points.size() < kBucketSize && config.client_only)) {
    points.insert(points.end(), seeds.all().begin(), seeds.all().end());
  }
  if (alone) {
    // Most likely our link is down, and a few of them will show whether it is back.
    std::vector<Contact> silent;
    table.ForEach([&](const Table::Entry& entry) { silent.push_back(entry.contact); });
    for (const auto& lost : keeper.lost()) silent.push_back(lost.peer);
    std::ranges::copy(SampleToFront(silent, kBucketSize, env.random), std::back_inserter(points));
  }
  return points;
}

XorDistance LookupContext::KthDistance() const {
  if (measured_kth_distance_ != 0 && table.responsive() >= kBucketSize)
    return measured_kth_distance_;
  const std::vector<Contact> neighbours = table.Closest(local.id(), kBucketSize);
  return neighbours.size() < kBucketSize ? 0 : XorDistanceOf(local.id(), neighbours.back().id());
}

// A running mean in which one lookup, perhaps into a crowd of forged IDs, counts for little.
void LookupContext::NoteKthDistance(XorDistance measured) {
  XorDistance& mean = measured_kth_distance_;
  mean = mean == 0 || measured < mean / 4 ? std::max(measured, mean / 2)
                                          : mean - mean / 4 + std::min(measured / 4, mean);
}

}  // namespace kadgate::dht
