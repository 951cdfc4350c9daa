// A simulated week of churn, lookups and topics, with the heap measured each day.

#include "bench/report.h"
#include "bench/sim/network.h"
#include "topics/service.h"

namespace kadgate::bench {
namespace {

using std::chrono::minutes;

// These never leave, so whatever an engine fails to let go of piles up in them.
constexpr size_t kPermanent = 10;

// Small enough to fill on the first day. A node's own cache takes longer to reach its fixed size.
constexpr size_t kRecordCache = 256;

sim::Host& AddHost(sim::Network& network) {
  sim::HostOptions options;
  topics::Announce(TopicScheme::kBoth, options.config).IgnoreError();
  sim::Host& host = network.Add(options);
  auto& service = host.Attach(std::make_shared<topics::Service>(host.engine(), TopicScheme::kBoth));
  if (network.random().Below(20) == 0 || network.hosts().size() == 1) {
    host.Attach(service.Advertise(topics::TopicOf("week")));
  }
  host.engine().Join({network.hosts().front()->record()});
  return host;
}

int Main(int argc, char** argv) {
  Arguments arguments(argc, argv, "Memory over a simulated week of churn.");
  Report report(arguments);
  const double nodes = std::max(20.0, arguments.Number("--nodes", 30, "the network's size"));
  const double life =
      std::max(1.0, arguments.Number("--churn", 120, "a node's mean life in minutes"));
  const double days = arguments.Number("--days", 7, "how long to run");
  arguments.Check();

  sim::Network network(1, {.loss = 0.02}, kRecordCache);
  std::set<const sim::Host*> permanent;
  for (int i = 0; i < nodes; ++i) {
    const sim::Host& host = AddHost(network);
    if (permanent.size() < kPermanent) permanent.insert(&host);
  }
  double joined = 0;
  network.StartChurn(
      minutes(static_cast<int>(life)),
      [&] {
        ++joined;
        AddHost(network);
      },
      [&](const sim::Host& host) { return permanent.contains(&host); });

  report.Table("A week of churn",
               {"day", "nodes replaced", "packets", "mean heap KB", "peak heap KB"});
  constexpr int kSamplesPerDay = 24 * 6;
  for (int day = 1; day <= days; ++day) {
    double sum = 0;
    double peak = 0;
    for (int sample = 0; sample < kSamplesPerDay; ++sample) {
      network.Lookup(*network.hosts()[sample % kPermanent], network.RandomId());
      network.clock().RunFor(minutes(10));
      const double kilobytes = HeapBytesInUse() / 1024;
      sum += kilobytes;
      peak = std::max(peak, kilobytes);
    }
    report.Row(
        {1.0 * day, joined, static_cast<double>(network.packets()), sum / kSamplesPerDay, peak});
  }
  return 0;
}

}  // namespace
}  // namespace kadgate::bench

int main(int argc, char** argv) { return kadgate::bench::Main(argc, argv); }
