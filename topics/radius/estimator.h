// Estimates a topic's radius from how crowded the registrars at each distance from it are.

#ifndef KADGATE_TOPICS_RADIUS_ESTIMATOR_H_
#define KADGATE_TOPICS_RADIUS_ESTIMATOR_H_

#include <map>

#include "wire/message.h"

namespace kadgate::topics::radius {

// Radii and segments are log distances from the topic: radius 250 covers a 64th of the network.
// The radius belongs just outside the crowded segments. They are counted from the topic outwards,
// so a distant liar cannot widen it. Each sample takes it one step out, or half of the way in.
class Estimator {
 public:
  // A `load` of 1 is the crowding that we aim for.
  void Add(int segment, double load);

  // The radius never falls below the floor. All that lies within is one segment.
  void SetFloor(int floor);

  // Whether the innermost segment is crowded, and whether even the outermost is.
  bool Crowded() const { return !loads_.empty() && loads_.begin()->second > 1; }
  bool Saturated() const;

  int radius() const { return radius_; }
  int floor() const { return floor_; }

 private:
  int Goal() const;

  int radius_ = wire::kMaxDistance;
  int floor_ = wire::kMaxDistance;
  std::map<int, double> loads_;  // A running mean for each segment sampled.
};

}  // namespace kadgate::topics::radius

#endif  // KADGATE_TOPICS_RADIUS_ESTIMATOR_H_
