// Topic discovery in a large simulated network. docs/topics.md gives the method and the figures.

#include <cstdio>
#include <fstream>
#include <list>
#include <numeric>

#include "bench/topics/plot.h"
#include "bench/topics/table_cost.h"
#include "bench/topics/trial.h"

namespace kadgate::bench {
namespace {

using std::chrono::minutes;
using std::chrono::seconds;
using Rows = std::vector<std::vector<Report::Cell>>;

constexpr Duration kStartSpread = minutes(1);
constexpr Duration kSearchSpread = minutes(2);
constexpr Duration kSearchLimit = minutes(1);
constexpr Duration kWalkLimit = minutes(30);
constexpr Duration kSampleInterval = seconds(5);

// The topics of one size. There are several where the luck of one would decide the figures.
struct Popularity {
  size_t providers;
  size_t copies;
  std::vector<size_t> topics;
  std::list<Trial> searches;
  RadiusCurve curve;
};

struct Plan {
  Setup setup;
  Duration warm_up;
  size_t searches;  // For each size.
  size_t walks;
};

struct Results {
  Rows searches;
  Rows walks;
  Rows loads;
  std::vector<RadiusCurve> curves;
};

template <typename Field>
std::vector<double> Column(const std::list<Trial>& trials, Field field) {
  std::vector<double> column;
  for (const Trial& trial : trials) column.push_back(std::invoke(field, trial.result().value()));
  return column;
}

double Mean(const std::vector<double>& samples) {
  return std::accumulate(samples.begin(), samples.end(), 0.0) / static_cast<double>(samples.size());
}

bool AllEnded(const std::list<Trial>& trials) {
  return std::ranges::all_of(trials, [](const Trial& trial) { return trial.result().has_value(); });
}

class Experiment {
 public:
  Experiment(const Plan& plan, std::string name, Results& results)
      : plan_(plan), name_(std::move(name)), results_(results), world_(plan.setup) {
    sizes_.push_back({5, std::max<size_t>(1, plan.setup.nodes / 1000)});
    sizes_.push_back({std::max<size_t>(1, plan.setup.nodes / 100), 2});
    sizes_.push_back({plan.setup.nodes / 5, 1});
    for (Popularity& size : sizes_) {
      size.curve.label = std::to_string(size.providers) + " providers";
      while (size.topics.size() < size.copies) {
        size.topics.push_back(world_.AddTopic(size.providers, kStartSpread));
      }
    }
  }

  void Run() {
    RunFor(plan_.warm_up);
    ReportLoad("advertising", plan_.warm_up);
    for (size_t i = 0; i < plan_.searches; ++i) {
      for (Popularity& size : sizes_) {
        size.searches.emplace_back(world_, size.topics[i % size.copies], Trial::Method::kSearch,
                                   kSearchLimit);
      }
      RunFor(kSearchSpread / plan_.searches);
    }
    ReportLoad("and searching", kSearchSpread);
    RunFor(kSearchLimit + seconds(2));
    for (const Popularity& size : sizes_) {
      ReportSearches(size);
      if (!size.curve.points.empty()) results_.curves.push_back(size.curve);
    }
    if (plan_.walks > 0) CompareWithWalks(sizes_.front());
  }

 private:
  sim::VirtualClock& clock() { return world_.network().clock(); }

  void RunFor(Duration duration) {
    for (const dht::Time end = clock().now() + duration; clock().now() < end;) {
      clock().RunFor(std::min(end, next_sample_) - clock().now());
      if (clock().now() < next_sample_) continue;
      next_sample_ += kSampleInterval;
      for (Popularity& size : sizes_) SampleRadius(size);
    }
  }

  void SampleRadius(Popularity& size) {
    std::vector<double> radii;
    for (const size_t topic : size.topics) {
      for (const NodeId& id : world_.offer(topic).providers) {
        const auto& task = world_.peers().at(id).advertising;
        if (const auto radius = task ? task->radius() : std::nullopt) radii.push_back(*radius);
      }
    }
    const std::chrono::duration<double, std::ratio<60>> elapsed = clock().now() - began_;
    if (!radii.empty()) size.curve.points.push_back({elapsed.count(), Mean(radii)});
  }

  void ReportLoad(const std::string& phase, Duration length) {
    std::vector<double> rates;
    std::vector<double> ads;
    for (const auto& [id, peer] : world_.peers()) {
      const uint64_t served = peer.service->requests_served();
      rates.push_back(static_cast<double>(served - std::exchange(served_[id], served)) /
                      std::chrono::duration<double>(length).count());
      ads.push_back(static_cast<double>(peer.service->Status().ads));
    }
    results_.loads.push_back(
        {name_, phase, std::ranges::max(rates), Mean(rates), std::ranges::max(ads), Mean(ads)});
  }

  void ReportSearches(const Popularity& size) {
    const auto requests = Column(size.searches, &Trial::Result::requests);
    const auto times = Column(size.searches, &Trial::Result::seconds);
    const auto firsts = Column(size.searches, [](const Trial::Result& result) {
      return result.first_seconds.value_or(result.seconds);
    });
    results_.searches.push_back({name_, static_cast<double>(size.providers),
                                 100 * Mean(Column(size.searches, &Trial::Result::success)),
                                 Mean(requests), Percentile(requests, 0.99),
                                 Percentile(firsts, 0.5), Percentile(firsts, 0.99),
                                 Percentile(times, 0.5), Percentile(times, 0.99)});
  }

  void CompareWithWalks(const Popularity& rarest) {
    world_.StopAdvertising();
    std::list<Trial> walks;
    for (size_t i = 0; i < plan_.walks; ++i) {
      walks.emplace_back(world_, rarest.topics[i % rarest.copies], Trial::Method::kRandomWalk,
                         kWalkLimit);
    }
    while (!AllEnded(walks)) clock().RunFor(seconds(1));
    const double walk = Mean(Column(walks, &Trial::Result::requests));
    const double search = Mean(Column(rarest.searches, &Trial::Result::requests));
    results_.walks.push_back({name_, search, walk, walk / search});
  }

  const Plan plan_;
  const std::string name_;
  Results& results_;
  World world_;
  std::list<Popularity> sizes_;
  const dht::Time began_ = clock().now();
  dht::Time next_sample_ = began_;
  std::map<NodeId, uint64_t> served_;
};

void Print(Report& report, const std::string& title, std::vector<std::string> columns,
           const Rows& rows) {
  report.Table(title, std::move(columns));
  for (const auto& row : rows) report.Row(row);
}

int Refuse(const std::string& cause) {
  std::fprintf(stderr, "%s\n", cause.c_str());
  return 2;
}

int Main(int argc, char** argv) {
  Arguments arguments(argc, argv, "Topic discovery in a simulated network with churn");
  const auto count = [&](const std::string& name, double otherwise, const std::string& help) {
    return static_cast<size_t>(std::max(0.0, arguments.Number(name, otherwise, help)));
  };
  Plan plan{};
  plan.setup.nodes = count("--nodes", 10000, "The topics have 5 of them, a hundredth and a fifth");
  plan.setup.node_lifetime =
      minutes(count("--lifetime", 60, "A node's, in minutes; 0 for no churn"));
  plan.setup.loss = arguments.Number("--loss", 0.01, "The share of packets lost");
  plan.setup.seed = count("--seed", 1, "Of the simulation");
  plan.warm_up = minutes(count("--warm-up", 15, "Minutes of advertising before the searches"));
  plan.searches = count("--searches", 500, "For each size of topic");
  plan.walks = count("--walks", 10, "Random walks to compare with");
  const std::string only = arguments.Text("--only", "", "radius, topdisc or table");
  const std::string plot =
      arguments.Text("--plot", "", "Write the radius over time to this SVG file");
  Report report(arguments);
  arguments.Check();
  if (!only.empty() && only != "radius" && only != "topdisc" && only != "table") {
    return Refuse("--only takes radius, topdisc or table");
  }
  if (plan.searches == 0 || plan.warm_up == Duration() || plan.setup.nodes < 100 ||
      plan.setup.nodes < 4 * plan.searches + 2 * plan.walks) {
    return Refuse("needs a warm-up, a search, and at least 100 nodes: 4 a search and 2 a walk");
  }

  if (only.empty() || only == "table") ReportTableCost(report);
  if (only == "table") return 0;
  Results results;
  for (const auto& [scheme, name] : {std::pair(TopicScheme::kTicketRadius, "radius"),
                                     std::pair(TopicScheme::kTopDisc, "topdisc")}) {
    plan.setup.scheme = scheme;
    if (only.empty() || only == name) Experiment(plan, name, results).Run();
  }
  Print(report, "Searches for 30 live providers, or all",
        {"scheme", "providers", "succeed, %", "requests", "requests p99", "first s p50",
         "first s p99", "all s p50", "all s p99"},
        results.searches);
  Print(report, "Requests to find all of the rarest topic",
        {"scheme", "search", "random walk", "walk/search"}, results.walks);
  Print(
      report, "The load on registrars",
      {"scheme", "phase        ", "busiest, requests/s", "mean requests/s", "most ads", "mean ads"},
      results.loads);
  if (plot.empty() || std::ofstream(plot)
                          << PlotRadii(results.curves, plan.setup.nodes) << std::flush)
    return 0;
  return Refuse("cannot write " + plot);
}

}  // namespace
}  // namespace kadgate::bench

int main(int argc, char** argv) { return kadgate::bench::Main(argc, argv); }
