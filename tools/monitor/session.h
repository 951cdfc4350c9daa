// One run of the monitor: it passes what the node reports to the file and to the probes.

#ifndef KADGATE_TOOLS_MONITOR_SESSION_H_
#define KADGATE_TOOLS_MONITOR_SESSION_H_

#include "kadgate/node.h"
#include "tools/event_loop.h"
#include "tools/monitor/naming.h"
#include "tools/monitor/reading.h"
#include "tools/monitor/site.h"
#include "tools/survey/flags.h"

namespace kadgate::tools::monitor {

int64_t UnixNow();

// Seconds between samples.
int64_t PeriodFor(Duration interval);

// To be destroyed before what it is given.
class Session {
 public:
  Session(Node& node, EventLoop& loop, DatabaseWriter& writer, Duration interval,
          std::function<bool()> pages_stuck);
  Session(const Session&) = delete;
  Session& operator=(const Session&) = delete;
  ~Session() { node_.Cancel(operation_); }

  absl::Status Start(const SurveyFlags& flags, Resumed resumed);
  Condition condition() const;

 private:
  void OnEvent(NodeEvent::Kind kind, const WatchedNode& node);
  void OnCrawl(MonitoredCrawl crawl);
  void Tick();
  void LogDisputes(const std::vector<ForkWarning>& disputes);

  Node& node_;
  EventLoop& loop_;
  DatabaseWriter& writer_;
  const Duration interval_;
  const std::function<bool()> pages_stuck_;
  const std::chrono::system_clock::time_point started_ = std::chrono::system_clock::now();
  Operation operation_{};
  std::optional<Naming> naming_;
  int64_t live_ = 0;
  std::array<uint64_t, kEventNames.size()> events_{};
  uint64_t crawls_ = 0;
  int64_t last_sample_ = 0;
  uint64_t last_received_ = 0;
  std::vector<std::string> troubles_;
  std::vector<ForkWarning> disputes_;
  io::Alarm tick_;
};

}  // namespace kadgate::tools::monitor

#endif  // KADGATE_TOOLS_MONITOR_SESSION_H_
