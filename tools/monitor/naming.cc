#include "tools/monitor/naming.h"

#include "base/backoff.h"

namespace kadgate::tools::monitor {
namespace {

constexpr int64_t kNameLifetime = int64_t{24} * 3600;
constexpr uint8_t kMostDoublings = 17;  // From a second to over a day.

// Ten minutes' worth. IDs cost nothing, so one host could make its queue grow for ever. The rest of
// its nodes get their turn after later crawls.
constexpr size_t kMostWaitingOfAHost = 300;

}  // namespace

Naming::Naming(uv_loop_t* loop, int rate, std::vector<Endpoint> listening, int64_t interval,
               OnName on_name)
    : interval_(interval),
      identifier_(loop, rate, std::move(listening), kMostWaitingOfAHost,
                  [this, on_name = std::move(on_name)](const Record& record, const auto& name) {
                    Node& node = nodes_[record.id()];
                    node.waiting = false;
                    node.failures =
                        name.ok() ? 0 : std::min<int>(node.failures + 1, kMostDoublings);
                    if (name.ok() && !name->empty()) on_name(record, *name);
                    if (node.gone) nodes_.erase(record.id());
                  }) {}

void Naming::OnNews(const Record& record, const IpAddress& ip, int64_t now) {
  Node& node = nodes_[record.id()];
  node.news = true;
  node.gone = false;
  OnCrawled(record, ip, now);
}

// A node that is full hangs up before its name, so it is asked again, ever less often.
void Naming::OnCrawled(const Record& record, const IpAddress& ip, int64_t now) {
  const auto found = nodes_.find(record.id());
  if (found == nodes_.end()) return;  // It has answered the crawl, and left before its end.
  Node& node = found->second;
  if (node.asked > now) node.asked = 0;  // The clock was ahead.
  using std::chrono::seconds;
  const base::Backoff::Rule retries = {seconds(interval_), seconds(kNameLifetime)};
  const int64_t gap = node.news            ? interval_
                      : node.failures == 0 ? kNameLifetime
                                           : retries.After(node.failures) / seconds(1);
  if (node.waiting || now < node.asked + gap || !identifier_.Ask(record, ip)) return;
  node = {.asked = now, .failures = node.failures, .waiting = true};
}

void Naming::OnLeft(const NodeId& id) {
  Node& node = nodes_[id];
  node.gone = true;
  if (!node.waiting) nodes_.erase(id);
}

}  // namespace kadgate::tools::monitor
