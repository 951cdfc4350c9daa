#include "bench/sim/watched.h"

#include "dht/lookup/lookup.h"

namespace kadgate::sim {

Host& Watched::Add(HostOptions options) {
  options.config.revalidation_interval = std::chrono::hours(2);
  options.config.refresh = false;
  return network.Add(std::move(options));
}

void Watched::Join(Host& host) {
  dht::Engine& engine = host.engine();
  engine.Join({network.hosts().front()->record()});
  host.Attach(std::make_shared<dht::Lookup>(engine.lookups(), host.id(), dht::LookupOptions(),
                                            [](const dht::LookupResult& /*result*/) {}));
}

void Watched::Populate(size_t count) {
  for (size_t i = 0; i < count; ++i) Add();
  network.FillTables();
}

void Watched::StartMonitor(Duration interval, std::vector<Endpoint> endpoints,
                           dht::AdmissionPolicy* policy) {
  watcher = &network.Add({.config = {.client_only = true}, .endpoints = std::move(endpoints)});
  watcher->engine().gate().set_policy(policy);
  MonitorEvents events;
  events.on_joined = [this](const WatchedNode& node) { joined.push_back(node); };
  events.on_updated = [this](const WatchedNode& node) { updated.push_back(node); };
  events.on_left = [this](const WatchedNode& node) {
    left.push_back(node);
    left_while_alive += std::ranges::count_if(network.hosts(), [&](auto& host) {
      return host->id() == node.record.id() && host->alive();
    });
  };
  events.on_crawl = [this](MonitoredCrawl crawl) {
    ++crawls;
    last_crawl = std::move(crawl);
  };
  monitor = &watcher->Attach(std::make_shared<dht::Monitor>(
      watcher->engine(), std::vector{network.hosts().front()->record()}, dht::CrawlOptions(),
      interval, std::move(events)));
}

bool Watched::RunCrawls(size_t count) {
  return network.clock().RunUntil([this, goal = crawls + count] { return crawls >= goal; },
                                  std::chrono::hours(24));
}

size_t Watched::RunChurn(Duration lifetime, Duration length) {
  joined.clear();
  left.clear();
  const Host* bootnode = network.hosts().front().get();
  const auto replaced = std::make_shared<size_t>();
  churning_ = true;
  // A table that was handed over whole is not checked until then.
  for (const auto& host : network.hosts()) host->engine().keeper().CheckAllSoon();
  network.StartChurn(
      lifetime,
      [this, replaced] {
        ++*replaced;
        Join(Add());
      },
      [this, bootnode](const Host& host) {
        return !churning_ || &host == bootnode || &host == watcher;
      });
  network.clock().RunFor(length);
  churning_ = false;
  RunCrawls(3);
  return *replaced;
}

}  // namespace kadgate::sim
