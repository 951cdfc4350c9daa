// Crawls a simulated network, and reports the virtual time, the CPU time and the memory.

#include "bench/crawl/crowd.h"
#include "bench/report.h"
#include "dht/crawl/crawler.h"

namespace kadgate::bench {
namespace {

using std::chrono::milliseconds;

constexpr bool kRealCurve = KADGATE_REAL_CURVE;

struct Scenario {
  size_t live;
  size_t dead;
  sim::Conditions conditions;
  int rate;
  uint64_t seed;
};

double Seconds(Duration duration) { return std::chrono::duration<double>(duration).count(); }

// Times the curve operations alone, in samples between the crawl's own steps, under the same load.
class CurveClock {
 public:
  explicit CurveClock(crypto::Random& random)
      : random_(random), key_(crypto::PrivateKey::Generate(random)) {}

  void Sample() {
    const crypto::Hash hash = random_.Array<32>();
    const crypto::Signature signature = key_.Sign(hash);
    const crypto::CompressedPoint point = key_.public_key().Compressed();
    const double began = CpuSeconds();
    for (int i = 0; i < kBatch; ++i)
      crypto::PublicKey::Parse(point).value().Verify(hash, signature);
    const double between = CpuSeconds();
    for (int i = 0; i < kBatch; ++i) {
      crypto::PrivateKey::Generate(random_).Ecdh(key_.public_key());
      key_.Sign(hash);
    }
    verifying_ += between - began;
    shaking_ += CpuSeconds() - between;
    samples_ += kBatch;
  }

  double CostOf(double records, double handshakes) const {
    return (records * verifying_ + handshakes * shaking_) / samples_;
  }

 private:
  static constexpr int kBatch = 16;

  crypto::Random& random_;
  const crypto::PrivateKey key_;
  double verifying_ = 0;
  double shaking_ = 0;
  double samples_ = 0;
};

// When `count` nodes had answered, or -1 if so many never did.
double SecondsUntil(const dht::Crawler& crawler, size_t count) {
  std::vector<double> times;
  for (const dht::CrawledNode& node : crawler.crawled().nodes()) {
    if (node.state == dht::NodeState::kAnswered) {
      times.push_back(Seconds(node.settled - crawler.started()));
    }
  }
  std::ranges::sort(times);
  return count <= times.size() ? times[count - 1] : -1;
}

void Crawl(const Scenario& scenario, Report& report) {
  sim::VirtualClock clock;
  sim::SeededRandom random(scenario.seed + 1);
  Crowd crowd(clock, scenario.live, scenario.dead, scenario.conditions, scenario.seed);
  CurveClock curve(random);

  const double heap_before = HeapBytesInUse();
  dht::RecordCache cache;
  dht::Config config;
  config.client_only = true;
  const auto engine = dht::Engine::Create({clock, random, cache, crowd},
                                          crypto::PrivateKey::Generate(random), std::move(config))
                          .value();
  dht::Crawler crawler(*engine, {.rate = scenario.rate}, [] {});
  crawler.Add(crowd.live_record());

  const int64_t serve_every = std::max<int64_t>(1, scenario.conditions.delay / milliseconds(1));
  double cpu = 0;
  double heap = 0;
  size_t in_flight = 0;
  for (int step = 0; crawler.unfinished() > 0; ++step) {
    crowd.Gather();
    const double began = CpuSeconds();
    crowd.Deliver([&](const Endpoint& from, ByteView bytes) { engine->Receive(from, bytes); });
    clock.RunFor(milliseconds(1));
    cpu += CpuSeconds() - began;
    // As seldom as can be, since the nodes' work takes the crawler's out of the processor's caches.
    if (step % serve_every == 0) crowd.Serve();
    in_flight = std::max(in_flight, crawler.in_flight());
    if (step % 250 == 0) {
      curve.Sample();
      heap = std::max(heap, HeapBytesInUse() - heap_before - crowd.buffer_bytes());
    }
  }
  const dht::CrawledNodes& crawled = crawler.crawled();
  const double records = crawled.records();
  std::vector<Report::Cell> row = {static_cast<double>(scenario.live),
                                   records,
                                   static_cast<double>(crawled.count(dht::NodeState::kAnswered)),
                                   static_cast<double>(crawled.tables_read()),
                                   SecondsUntil(crawler, scenario.live - scenario.live / 1000),
                                   Seconds(clock.now() - crawler.started()),
                                   static_cast<double>(engine->stats().packets_sent),
                                   static_cast<double>(in_flight),
                                   heap / records,
                                   cpu};
  if (kRealCurve) {
    const double floor = curve.CostOf(records, engine->stats().handshakes_started);
    row.insert(row.end(), {floor, cpu / floor});
  }
  report.Row(row);
}

void Main(Arguments& arguments) {
  const auto whole = [&](const std::string& name, double otherwise, const std::string& help) {
    return static_cast<size_t>(std::max(0.0, arguments.Number(name, otherwise, help)));
  };
  Scenario scenario{
      std::max<size_t>(1, whole("--live", 20000, "nodes that answer")),
      whole("--dead", 30000, "nodes that are only listed"),
      {.delay = Duration(500 * whole("--rtt-ms", 100, "the round trip")),
       .loss = arguments.Number("--loss", 0.02, "the share of packets lost, each way")},
      static_cast<int>(std::max<size_t>(2, whole("--rate", 20000, "packets a second"))),
      whole("--seed", 1, "decides the IDs, the tables and the losses")};
  Report report(arguments);
  arguments.Check();
  std::vector<std::string> columns = {"  live",         "records", "answered", "tables",
                                      "99.9% s",        "  end s", " packets", "in flight",
                                      "bytes a record", " CPU s"};
  if (kRealCurve) columns.insert(columns.end(), {"curve s", "CPU/curve"});
  report.Table(kRealCurve ? "crawl" : "crawl, without curve operations", columns);
  Crawl(scenario, report);
  if (kRealCurve || arguments.customised()) return;
  scenario.live *= 10;
  scenario.dead *= 10;
  Crawl(scenario, report);
}

}  // namespace
}  // namespace kadgate::bench

int main(int argc, char** argv) {
  kadgate::bench::Arguments arguments(argc, argv, "Crawls a simulated network.");
  kadgate::bench::Main(arguments);
}
