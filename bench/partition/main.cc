// How soon a network that was cut in two is whole again, and what its idle nodes send.

#include "bench/report.h"
#include "bench/sim/partition.h"

namespace kadgate::bench {
namespace {

using namespace std::chrono_literals;

constexpr Duration kPatience = 5min;
constexpr size_t kLookups = 500;

struct Case {
  int half;
  Duration cut;
  Duration simulated;
  bool bootnode;
  uint64_t seed;
};

std::vector<Report::Cell> Run(const Case& given) {
  sim::Network network(given.seed, {.jitter = 10ms});
  const int nodes = 2 * given.half;
  for (int i = 0; i < nodes + (given.bootnode ? 0 : 1); ++i) network.Add();
  sim::Partition partition(network);
  partition.Join(given.bootnode);
  partition.CutFor(given.cut, given.simulated);

  const dht::Time mended = network.clock().now();
  const auto across = static_cast<double>(partition.EntriesAcross());
  Report::Cell listed = "-";
  for (Duration waited{}; given.half <= 20 && waited < kPatience; waited += 1s) {
    if (partition.AllListTheOtherHalf()) {
      listed = std::chrono::duration<double>(waited).count();
      break;
    }
    network.clock().RunFor(1s);
  }
  network.clock().RunFor(mended + kPatience - network.clock().now());
  const double exact = 100.0 * static_cast<double>(partition.ExactLookups(kLookups)) / kLookups;
  return {given.bootnode ? "yes" : "no", static_cast<double>(given.seed), across, listed, exact};
}

// Over an hour, once the network has settled. One node in ten has left for good by then, so the
// others have lost peers to try.
double IdlePacketsAMinute(int nodes, bool some_have_left) {
  sim::Network network(1, {.jitter = 10ms});
  for (int i = 0; i < nodes + (some_have_left ? nodes / 10 : 0); ++i) network.Add();
  sim::Partition(network).Join(true);
  while (std::ssize(network.hosts()) > nodes) network.Remove(*network.hosts().back());
  network.clock().RunFor(30min);
  const uint64_t before = network.packets();
  network.clock().RunFor(1h);
  return static_cast<double>(network.packets() - before) / nodes / 60;
}

int Main(int argc, char** argv) {
  Arguments arguments(argc, argv, "How a network heals after a cut, and what that costs.");
  Report report(arguments);
  const double half = std::max(2.0, arguments.Number("--half", 17, "the nodes on each side"));
  const double cut = arguments.Number("--minutes", 5, "how long the cut lasts");
  const double simulated =
      arguments.Number("--simulate", cut, "skip all but so many minutes of it");
  const double seeds = arguments.Number("--seeds", 3, "how many runs of each kind");
  const double idle = arguments.Number("--idle", 1, "0 leaves out the count of idle packets");
  arguments.Check();
  const auto minutes = [](double count) { return std::chrono::round<Duration>(count * 1min); };

  report.Table("After the mend", {"bootnode", "seed", "entries across, at the mend",
                                  "all listed after, s", "exact lookups after 5 min, %"});
  for (const bool bootnode : {true, false}) {
    for (uint64_t seed = 1; static_cast<double>(seed) <= seeds; ++seed) {
      report.Row(Run({static_cast<int>(half), minutes(cut), minutes(simulated), bootnode, seed}));
    }
  }
  if (idle == 0) return 0;
  report.Table("Packets a minute from an idle node", {"nodes", "none has left", "a tenth have"});
  const int nodes = 2 * static_cast<int>(half);
  report.Row({2 * half, IdlePacketsAMinute(nodes, false), IdlePacketsAMinute(nodes, true)});
  return 0;
}

}  // namespace
}  // namespace kadgate::bench

int main(int argc, char** argv) { return kadgate::bench::Main(argc, argv); }
