#include "topics/radius/estimator.h"

namespace kadgate::topics::radius {
namespace {

// With these, one registrar's word does not turn a segment from empty to crowded or back.
constexpr double kWeight = 0.25;
constexpr double kMaxLoad = 2;

}  // namespace

void Estimator::Add(int segment, double load) {
  load = std::min(load, kMaxLoad);
  double& mean = loads_.emplace(std::max(segment, floor_), load).first->second;
  mean += kWeight * (load - mean);
  const int goal = Goal();
  radius_ = goal > radius_ ? radius_ + 1 : (radius_ + goal) / 2;
}

void Estimator::SetFloor(int floor) {
  floor_ = floor;
  radius_ = std::max(radius_, floor);
  loads_.erase(loads_.begin(), loads_.lower_bound(floor));
}

bool Estimator::Saturated() const {
  const auto outermost = loads_.find(wire::kMaxDistance);
  return radius_ == wire::kMaxDistance && outermost != loads_.end() && outermost->second > 1;
}

int Estimator::Goal() const {
  std::optional<int> beyond_crowd;
  for (const auto& [segment, load] : loads_) {
    if (load <= 1) return beyond_crowd.value_or(segment);
    beyond_crowd = segment + 1;
  }
  return std::min<int>(beyond_crowd.value_or(wire::kMaxDistance), wire::kMaxDistance);
}

}  // namespace kadgate::topics::radius
