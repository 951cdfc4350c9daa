// The monitor in the simulator: how true its events are, and which networks it finds signs in.

#include "bench/report.h"
#include "bench/sim/watched.h"
#include "tools/survey/anomalies.h"

namespace kadgate::bench {
namespace {

using std::chrono::minutes;

constexpr int kPlanted = 40;

// A key whose ID starts with so many zero bits.
crypto::PrivateKey KeyNearZero(int bits, crypto::Random& random) {
  while (true) {
    const auto key = crypto::PrivateKey::Generate(random);
    if (LogDistance(wire::NodeIdOf(key.public_key()), {}) <= wire::kMaxDistance - bits) return key;
  }
}

// After one crawl of a network with as many dead records as live nodes.
std::vector<tools::Anomaly> SignsIn(uint64_t seed, size_t nodes, double loss, int planted_bits) {
  sim::Watched world(seed, {.loss = loss});
  for (size_t i = 0; i < nodes; ++i) world.Add();
  for (int i = 0; planted_bits > 0 && i < kPlanted; ++i) {
    world.Add({.key = KeyNearZero(planted_bits, world.network.random())});
  }
  world.Populate(nodes);
  for (const auto& host : std::span(world.network.hosts()).last(nodes)) host->Stop();
  world.StartMonitor(MonitorOptions().interval);
  world.RunCrawls(1);
  std::vector<tools::NodeSample> live;
  live.reserve(world.last_crawl.answered.size());
  for (const CrawledNode& node : world.last_crawl.answered) {
    live.push_back({node.record.id(), node.endpoint.ip, node.entries_sampled, node.entries_silent});
  }
  return tools::FindAnomalies(std::move(live));
}

int Main(int argc, char** argv) {
  Arguments arguments(argc, argv, "A monitor's events and signs, held against the truth.");
  Report report(arguments);
  const double nodes = std::max(20.0, arguments.Number("--nodes", 5000, "the network's size"));
  const double churn =
      std::max(0.01, arguments.Number("--churn", 0.2, "the share replaced each hour"));
  const double loss = arguments.Number("--loss", 0.05, "the share of packets lost");
  const double hours = arguments.Number("--hours", 24, "how long the churn lasts");
  const double networks = arguments.Number("--networks", 20, "honest ones to look for signs in");
  const double seed = arguments.Number("--seed", 1, "decides the IDs and who leaves");
  arguments.Check();

  if (networks > 0) {
    report.Table("Signs", {"networks", "bits that 40 planted IDs share", "signs", "the first"});
    double honest = 0;
    for (int i = 0; i < networks; ++i) honest += SignsIn(seed + i, nodes, loss, 0).size();
    report.Row({networks, "none planted", honest, ""});
    for (const int bits : {8, 10, 16}) {
      const auto anomalies = SignsIn(seed, nodes, loss, bits);
      report.Row({1.0, 1.0 * bits, 1.0 * anomalies.size(),
                  anomalies.empty() ? "" : anomalies.front().text});
    }
  }
  if (hours <= 0) return 0;

  sim::Watched world(seed, {.loss = loss});
  world.Populate(nodes);
  world.StartMonitor(MonitorOptions().interval);
  world.RunCrawls(2);
  const double truth =
      world.RunChurn(minutes(static_cast<int>(60 / churn)), minutes(static_cast<int>(60 * hours)));
  report.Table("Churn", {"replaced", "joined", "% of truth", "left", "% of truth ",
                         "left while alive", "crawls"});
  const double joined = world.joined.size();
  const double left = world.left.size();
  report.Row({truth, joined, 100 * joined / truth, left, 100 * left / truth,
              1.0 * world.left_while_alive, 1.0 * world.crawls});
  return 0;
}

}  // namespace
}  // namespace kadgate::bench

int main(int argc, char** argv) { return kadgate::bench::Main(argc, argv); }
