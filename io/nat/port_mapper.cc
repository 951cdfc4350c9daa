#include "io/nat/port_mapper.h"

#include "absl/strings/str_cat.h"
#include "io/quiet_thread.h"
#include "wire/scope.h"

namespace kadgate::io {
namespace {

using std::chrono::seconds;

// A router that has restarted has forgotten us, and says so only when asked.
constexpr seconds kCheckInterval(15);

constexpr seconds kFirstRetry(2);
constexpr seconds kLongestRetry(60);

}  // namespace

PortMapper::PortMapper(std::vector<RouterFinder> finders, std::vector<PortMapping> mappings,
                       std::function<void(const Report&)> on_change)
    : finders_(std::move(finders)),
      on_change_(std::move(on_change)),
      mappings_(std::move(mappings)),
      thread_(StartQuietThread([this] { Run(); })) {}

PortMapper::~PortMapper() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  wake_.notify_one();
  thread_.join();
}

bool PortMapper::Stopping(seconds wait) {
  std::unique_lock lock(mutex_);
  return wake_.wait_for(lock, wait, [this] { return stopping_; });
}

void PortMapper::Run() {
  Report last;
  seconds retry = kFirstRetry;
  for (seconds wait{}; !Stopping(wait);) {
    const Report report = Round();
    if (std::exchange(last, report) != report && !Stopping()) on_change_(report);
    wait = router_ ? kCheckInterval : retry;
    retry = router_ ? kFirstRetry : std::min(2 * retry, kLongestRetry);
  }
  for (const PortMapping& mapping : mappings_) {
    if (router_ && mapping.outer != 0) router_->Unmap(mapping);
  }
}

// A router that fails is looked for anew, since it may have restarted on another port.
PortMapper::Report PortMapper::Round() {
  if (router_) {
    if (Report report = MapAll(); report.outer_ip) return report;
  }
  std::string problems;
  for (const RouterFinder find : finders_) {
    if (Stopping()) break;
    auto found = find();
    std::string problem(found.status().message());
    if (found.ok()) {
      router_ = *std::move(found);
      Report report = MapAll();
      if (report.outer_ip) return report;
      problem = absl::StrCat(report.protocol, ": ", report.problem);
    }
    absl::StrAppend(&problems, problems.empty() ? "" : "; ", problem);
  }
  router_.reset();
  return {.problem = problems};
}

// Without the first mapping, the others are of no use.
PortMapper::Report PortMapper::MapAll() {
  Report report{.protocol = router_->protocol()};
  auto ip = router_->OuterIp();
  if (ip.ok() && (!ip->is_v4() || wire::ScopeOf(*ip) < wire::Scope::kLan)) {
    ip = absl::UnavailableError("the router has no outer address");
  }
  if (!ip.ok()) return {.protocol = report.protocol, .problem = std::string(ip.status().message())};
  for (PortMapping& mapping : mappings_) {
    const auto outer = router_->Map(mapping);
    if (outer.ok() && *outer != 0) {
      mapping.outer = *outer;
      report.mappings.push_back(mapping);
      continue;
    }
    report.problem = absl::StrCat("port ", mapping.inner, ": ", outer.status().message());
    if (report.mappings.empty()) return report;
    report.mappings.push_back({mapping.tcp, mapping.inner});
  }
  report.outer_ip = *ip;
  return report;
}

}  // namespace kadgate::io
