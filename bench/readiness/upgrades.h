// A simulated network that upgrades for a fork, and a monitor whose history and overview are held
// against the truth.

#ifndef KADGATE_BENCH_READINESS_UPGRADES_H_
#define KADGATE_BENCH_READINESS_UPGRADES_H_

#include <chrono>
#include <cstdint>
#include <map>
#include <string>

namespace kadgate::bench {

// The nodes upgrade in turn, at an even pace, and the fork comes at the end. Of every hundred, 8
// never upgrade and 3 announce a wrong fork. Of the rest, 15 come back with a lower `seq` and 15
// with the same one, while others go on relaying their old records.
struct UpgradePlan {
  uint64_t seed = 1;
  size_t nodes = 2000;
  std::chrono::minutes length = std::chrono::hours(24);
  double loss = 0.02;
};

struct UpgradeOutcome {
  size_t looks = 0;        // At the overview, before the fork.
  double worst_error = 0;  // In any of them, of the share that is ready.
  size_t ready = 0;        // In the last of them.
  size_t truly_ready = 0;

  // Two intervals after the fork. Nodes are by "CLIENT VERSION".
  std::map<std::string, size_t> behind;
  std::map<std::string, size_t> truly_behind;
  size_t current = 0;
};

UpgradeOutcome RunUpgrades(const UpgradePlan& plan);

}  // namespace kadgate::bench

#endif  // KADGATE_BENCH_READINESS_UPGRADES_H_
