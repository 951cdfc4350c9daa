// A bootnode with a pool in a simulated network of many chains, whose nodes come and go.

#include "bench/report.h"
#include "bench/sim/chains.h"

namespace kadgate::bench {
namespace {

using sim::Chains;
using std::chrono::minutes;

constexpr int kNewcomers = 200;

// Newcomers are spread over five minutes. Returns their row's figures, in percent.
std::vector<Report::Cell> Sample(Chains& world) {
  const auto live_members = [&] {
    std::set<NodeId> ids;
    for (const auto& host : world.network.hosts()) {
      if (Chains::Of(host->record()) == 1) ids.insert(host->id());
    }
    return ids;
  };
  std::set<NodeId> stayed = live_members();
  std::set<int> asked;
  std::set<NodeId> given;
  double served = 0;
  double matching = 0;
  double alive = 0;
  for (int i = 0; i < kNewcomers; ++i) {
    for (const Record& record : world.AskAsNewcomer(&asked)) {
      given.insert(record.id());
      ++served;
      matching += Chains::Of(record) == 1;
      alive += std::ranges::any_of(world.network.hosts(),
                                   [&](const auto& host) { return host->id() == record.id(); });
    }
    world.RunFor(std::chrono::milliseconds(1400));
  }
  const std::set<NodeId> now = live_members();
  std::erase_if(stayed, [&](const NodeId& id) {
    return !now.contains(id) || !asked.contains(LogDistance(world.bootnode.id(), id));
  });
  const double covered =
      std::ranges::count_if(stayed, [&](auto& id) { return given.contains(id); });
  return {100 * covered / stayed.size(), 100 * matching / served, 100 * alive / served};
}

int Main(int argc, char** argv) {
  Arguments arguments(argc, argv, "Whom a bootnode with a pool serves, as nodes come and go.");
  Report report(arguments);
  const double nodes = std::max(200.0, arguments.Number("--nodes", 2000, "the network's size"));
  const double share = arguments.Number("--share", 0.05, "of the nodes, those on our chain");
  const double churn =
      std::max(0.01, arguments.Number("--churn", 0.2, "the share replaced each hour"));
  const double loss = arguments.Number("--loss", 0.02, "the share of packets lost");
  const double hours = arguments.Number("--hours", 2, "how long to run");
  const double seed = arguments.Number("--seed", 1, "decides the IDs and who leaves");
  arguments.Check();

  Chains world(seed, {.loss = loss});
  sim::Network& network = world.network;
  const auto add = [&]() -> sim::Host& {
    return world.Add(network.random().Fraction() < share ? 1 : 9);
  };
  for (int i = 0; i < nodes; ++i) add();
  network.FillTables();
  // They join through other nodes, so the bootnode has to find them.
  const auto join = [&](sim::Host& host) {
    host.engine().Join({network.RandomLiveHost().record(), network.RandomLiveHost().record()});
  };
  for (const auto& host : network.hosts()) {
    host->engine().keeper().CheckAllSoon();
    join(*host);
  }
  network.StartChurn(
      minutes(static_cast<int>(60 / churn)), [&] { join(add()); },
      [&](const sim::Host& host) {
        return &host == &world.bootnode || host.options.config.client_only;
      });

  report.Table("200 newcomers each half hour", {"minute", "of the chain's nodes, given %",
                                                "of those served, on the chain %", "alive %"});
  for (int minute = 30; minute <= 60 * hours; minute += 30) {
    world.RunFor(minutes(25));
    std::vector<Report::Cell> row = Sample(world);
    row.emplace(row.begin(), static_cast<double>(minute));
    report.Row(row);
  }
  return 0;
}

}  // namespace
}  // namespace kadgate::bench

int main(int argc, char** argv) { return kadgate::bench::Main(argc, argv); }
