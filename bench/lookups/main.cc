// Lookups in the simulator: how exact, how many requests, how long.

#include "bench/lookups/classic_lookup.h"
#include "bench/report.h"
#include "bench/sim/responders.h"

namespace kadgate::bench {
namespace {

using Milliseconds = std::chrono::duration<double, std::milli>;

struct Scenario {
  double nodes = 10000;
  double lookups = 1000;
  double delay_ms = 25;
  double loss = 0;
  double dead = 0;
  double sorting = 0;
  double lying = 0;
  double churn_minutes = 0;
  double run_length = 1;
  double seed = 1;
};

struct Score {
  double exact = 0;  // These two are percentages of lookups.
  double reached = 0;
  double requests = 0;
  double packets = 0;  // That the asker sent.
  double median_ms = 0;
  double p95_ms = 0;
};

constexpr int kClassic = 0;  // In place of a number of paths.

class World {
 public:
  explicit World(const Scenario& scenario)
      : scenario_(scenario),
        network_(static_cast<uint64_t>(scenario.seed),
                 {.delay = duration_cast<Duration>(Milliseconds(scenario.delay_ms)),
                  .loss = scenario.loss},
                 4 * static_cast<size_t>(scenario.nodes)) {
    network_.lan_addresses = true;
    for (int i = 0; i < scenario.nodes; ++i) AddHost();
    network_.FillTables();
    std::vector<sim::Host*> gang;
    for (const auto& host : network_.hosts()) {
      const double draw = network_.random().Fraction();
      if (draw < scenario.dead) {
        host->Stop();
      } else if (draw < scenario.dead + scenario.lying) {
        gang.push_back(host.get());
        liars_.insert(host->id());
      }
    }
    sim::MakeColluding(gang, &target_);
    if (scenario.churn_minutes > 0) Churn();
  }

  Score Run(int paths) {
    Score score;
    std::vector<double> times;
    const int per_asker = std::max(1, static_cast<int>(scenario_.run_length));
    const double percent = 100 / scenario_.lookups;
    for (int i = 0; i < scenario_.lookups; ++i) {
      if (i % per_asker == 0) asker_ = &HonestHost();
      sim::Host& from = *asker_;
      target_ = network_.RandomId();
      const uint64_t sent = from.engine().stats().packets_sent;
      const dht::LookupResult result = paths == kClassic
                                           ? ClassicLookup(network_, from, target_)
                                           : network_.Lookup(from, target_, {.paths = paths});
      const std::vector<NodeId> truth = network_.Closest(target_, &from);
      const auto honest =
          std::ranges::find_if(truth, [&](auto& id) { return !liars_.contains(id); });
      if (std::ranges::equal(result.closest, truth, {}, &dht::Contact::id)) score.exact += percent;
      if (honest != truth.end() && std::ranges::count(result.closest, *honest, &dht::Contact::id)) {
        score.reached += percent;
      }
      score.requests += result.requests / scenario_.lookups;
      score.packets += (from.engine().stats().packets_sent - sent) / scenario_.lookups;
      times.push_back(Milliseconds(result.elapsed).count());
    }
    score.median_ms = Percentile(times, 0.5);
    score.p95_ms = Percentile(times, 0.95);
    return score;
  }

 private:
  sim::Host& AddHost() {
    sim::Host& host = network_.Add({.config = {.maintain_table = scenario_.churn_minutes > 0}});
    if (network_.random().Fraction() < scenario_.sorting) sim::MakeSorting(host);
    return host;
  }

  // Runs for a tenth of a lifetime first, so that tables hold the dead and lack the new.
  void Churn() {
    const auto lifetime = duration_cast<Duration>(Milliseconds(scenario_.churn_minutes * 60000));
    network_.StartChurn(
        lifetime,
        [this] {
          const Record seed = HonestHost().record();
          AddHost().engine().Join({seed});
        },
        [this](const sim::Host& host) { return &host == asker_; });
    network_.clock().RunFor(lifetime / 10);
  }

  sim::Host& HonestHost() {
    while (true) {
      sim::Host& host = network_.RandomLiveHost();
      if (!liars_.contains(host.id()) && host.engine().table().size() > 0) return host;
    }
  }

  const Scenario scenario_;
  NodeId target_;
  std::set<NodeId> liars_;
  sim::Host* asker_ = nullptr;
  sim::Network network_;
};

void StartTable(Report& report, const std::string& title, const std::string& variable) {
  report.Table(title, {variable, "lookup       ", "exact %", "closest honest %", "requests",
                       "packets", "median ms", "p95 ms"});
}

// Each method gets a world of its own, so that none finds the sessions of another open.
void AddRows(Report& report, double variable, const Scenario& scenario,
             std::initializer_list<int> methods) {
  for (int paths : methods) {
    const Score score = World(scenario).Run(paths);
    const std::string name = paths == kClassic ? "[d,d+1,d-1]"
                             : paths == 1      ? "kadgate"
                                               : std::to_string(paths) + " paths";
    report.Row({variable, name, score.exact, score.reached, score.requests, score.packets,
                score.median_ms, score.p95_ms});
  }
}

void RunSuite(Report& report) {
  StartTable(report, "Responders that sort, of 10,000", "sorting %");
  for (double share : {0.0, 0.5, 1.0})
    AddRows(report, 100 * share, {.sorting = share}, {1, kClassic});
  StartTable(report, "Several from one node, 10,000 nodes, half sorting", "in a row");
  AddRows(report, 25, {.sorting = 0.5, .run_length = 25}, {1, kClassic});
  StartTable(report, "Dead nodes, of 10,000, half sorting", "dead %");
  AddRows(report, 20, {.dead = 0.2, .sorting = 0.5}, {1, kClassic});
  StartTable(report, "Packet loss, 10,000 nodes, half sorting", "loss %");
  AddRows(report, 5, {.loss = 0.05, .sorting = 0.5}, {1, kClassic});
  StartTable(report, "Half dead as well", "loss %");
  AddRows(report, 15, {.loss = 0.15, .dead = 0.5, .sorting = 0.5}, {1, kClassic});
  StartTable(report, "Colluding nodes, of 10,000", "lying %");
  AddRows(report, 20, {.lying = 0.2}, {1, 4, kClassic});
  StartTable(report, "Size, half sorting", "nodes");
  for (double nodes : {1000, 3000, 10000, 30000, 100000}) {
    AddRows(report, nodes, {.nodes = nodes, .sorting = 0.5}, {1, kClassic});
  }
}

int Main(int argc, char** argv) {
  Arguments arguments(argc, argv,
                      "Simulated lookups: the whole suite, or with flags one scenario.");
  Report report(arguments);
  Scenario s;
  s.nodes = std::max(2.0, arguments.Number("--nodes", s.nodes, "the network's size"));
  s.lookups = std::max(1.0, arguments.Number("--lookups", s.lookups, "how many to run"));
  s.delay_ms = arguments.Number("--delay", s.delay_ms, "one way, in milliseconds");
  s.loss = arguments.Number("--loss", s.loss, "the share of packets lost, from 0 to 1");
  s.dead = arguments.Number("--dead", s.dead, "the share of nodes that are listed but gone");
  s.sorting =
      arguments.Number("--sorting", s.sorting, "the share that sort distances, as sigp does");
  s.lying = arguments.Number("--lying", s.lying, "the share that return only each other");
  s.churn_minutes = arguments.Number("--churn", s.churn_minutes, "a node's mean life in minutes");
  s.run_length = arguments.Number("--in-a-row", s.run_length, "lookups from each node");
  s.seed = arguments.Number("--seed", s.seed, "the same seed gives the same run");
  const int paths = std::max(1, static_cast<int>(arguments.Number("--paths", 1, "disjoint paths")));
  arguments.Check();
  if ((1 - s.dead - s.lying) * s.nodes < 20) {
    std::fputs("the scenario needs at least 20 live, honest nodes\n", stderr);
    return 2;
  }
  if (!arguments.customised()) {
    RunSuite(report);
    return 0;
  }
  StartTable(report, "Lookups", "nodes");
  AddRows(report, s.nodes, s, {paths, kClassic});
  return 0;
}

}  // namespace
}  // namespace kadgate::bench

int main(int argc, char** argv) { return kadgate::bench::Main(argc, argv); }
