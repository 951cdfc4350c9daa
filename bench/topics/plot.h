// Draws the radius of each topic over time.

#ifndef KADGATE_BENCH_TOPICS_PLOT_H_
#define KADGATE_BENCH_TOPICS_PLOT_H_

#include <string>
#include <vector>

namespace kadgate::bench {

struct RadiusCurve {
  struct Point {
    double minutes;
    double radius;  // A log distance.
  };

  std::string label;
  std::vector<Point> points;
};

// An SVG document. `nodes` is the size of the network, for the second scale.
std::string PlotRadii(const std::vector<RadiusCurve>& curves, size_t nodes);

}  // namespace kadgate::bench

#endif  // KADGATE_BENCH_TOPICS_PLOT_H_
