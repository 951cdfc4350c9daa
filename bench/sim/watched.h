// A simulated network, and a monitor whose reports are held against the truth.

#ifndef KADGATE_BENCH_SIM_WATCHED_H_
#define KADGATE_BENCH_SIM_WATCHED_H_

#include "bench/sim/network.h"
#include "dht/monitor/monitor.h"

namespace kadgate::sim {

class Watched {
 public:
  Watched(uint64_t seed, Conditions conditions) : network(seed, conditions) {}

  // It never refreshes its table, and checks steady entries every two hours. So tables are thin and
  // hold dead entries for long, and a day can be simulated.
  Host& Add(HostOptions options = {});

  // With one lookup of its own ID, through the first host.
  void Join(Host& host);

  // Adds so many, and gives every host its table.
  void Populate(size_t count);

  // From the first host. The monitor is `watcher`, which has these endpoints.
  void StartMonitor(Duration interval, std::vector<Endpoint> endpoints = {},
                    dht::AdmissionPolicy* policy = nullptr);
  bool RunCrawls(size_t count);

  // Each host but the first stays for `lifetime` on average, and a new one takes its place. The
  // lists of events start over. Afterwards the network stands still until the monitor has caught
  // up. Returns how many were replaced.
  size_t RunChurn(Duration lifetime, Duration length);

  Network network;
  Host* watcher = nullptr;
  dht::Monitor* monitor = nullptr;

  std::vector<WatchedNode> joined;
  std::vector<WatchedNode> left;
  std::vector<WatchedNode> updated;
  size_t left_while_alive = 0;
  size_t crawls = 0;
  MonitoredCrawl last_crawl;

 private:
  bool churning_ = false;
};

}  // namespace kadgate::sim

#endif  // KADGATE_BENCH_SIM_WATCHED_H_
