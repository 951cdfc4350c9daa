// A simulated day of a private network: who is evicted, and how fast a revocation spreads.

#include "bench/report.h"
#include "bench/sim/gated_life.h"

int main(int argc, char** argv) {
  namespace bench = kadgate::bench;
  bench::Arguments arguments(argc, argv,
                             "Evictions and revocations in a simulated private network.");
  bench::Report report(arguments);
  kadgate::sim::LifeOptions options;
  options.members = std::max(20.0, arguments.Number("--nodes", 1000, "the network's size"));
  options.length = std::chrono::hours(static_cast<int>(
      std::clamp(arguments.Number("--hours", 24, "how long to run, up to 72"), 1.0, 72.0)));
  options.loss = arguments.Number("--loss", options.loss, "the share of packets that are lost");
  arguments.Check();

  const kadgate::sim::LifeResult result = kadgate::sim::LiveGated(options);
  report.Table("A private network", {"departures", "renewals", "revocations", "evictions of those",
                                     "honest evictions", "late listings", "slowest revocation s"});
  report.Row({1.0 * result.departures, 1.0 * result.renewals, 1.0 * result.revocations,
              1.0 * result.revoked_evictions, 1.0 * result.honest_evictions,
              1.0 * result.late_listings,
              std::chrono::duration<double>(result.slowest_revocation).count()});
  return 0;
}
