// The one definition of a percentile, for the program and the benchmarks: the nearest rank.

#ifndef KADGATE_BASE_PERCENTILE_H_
#define KADGATE_BASE_PERCENTILE_H_

#include <algorithm>
#include <cmath>
#include <vector>

namespace kadgate::base {

// The smallest sample that `share` of them do not exceed, or NaN if there is none.
inline double Percentile(std::vector<double> samples, double share) {
  if (samples.empty()) return NAN;
  std::ranges::sort(samples);
  const double rank = std::ceil(share * static_cast<double>(samples.size()));
  return samples[std::clamp<size_t>(static_cast<size_t>(rank), 1, samples.size()) - 1];
}

}  // namespace kadgate::base

#endif  // KADGATE_BASE_PERCENTILE_H_
