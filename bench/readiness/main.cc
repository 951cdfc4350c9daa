// How true the monitor's readiness is, while a simulated network upgrades for a fork.

#include <algorithm>

#include "bench/readiness/upgrades.h"
#include "bench/report.h"

namespace kadgate::bench {
namespace {

int Main(int argc, char** argv) {
  Arguments arguments(argc, argv, "A monitor's readiness for a fork, held against the truth.");
  Report report(arguments);
  UpgradePlan plan;
  plan.nodes = std::max(100.0, arguments.Number("--nodes", 2000, "the network's size"));
  const double hours = arguments.Number("--hours", 24, "how long the upgrades take");
  plan.length = std::chrono::minutes(std::max(1, static_cast<int>(60 * hours)));
  plan.loss = arguments.Number("--loss", plan.loss, "the share of packets lost");
  plan.seed = arguments.Number("--seed", 1, "decides the IDs and the losses");
  arguments.Check();

  UpgradeOutcome outcome = RunUpgrades(plan);
  report.Table("Before the fork",
               {"looks", "worst error, points", "ready at the last", "truly", "CPU s"});
  report.Row({1.0 * outcome.looks, 100 * outcome.worst_error, 1.0 * outcome.ready,
              1.0 * outcome.truly_ready, CpuSeconds()});
  report.Table("After the fork", {"client and version", "behind", "truly"});
  for (const auto& [name, count] : outcome.behind) outcome.truly_behind.try_emplace(name);
  for (const auto& [name, count] : outcome.truly_behind) {
    report.Row({name, 1.0 * outcome.behind[name], 1.0 * count});
  }
  return 0;
}

}  // namespace
}  // namespace kadgate::bench

int main(int argc, char** argv) { return kadgate::bench::Main(argc, argv); }
