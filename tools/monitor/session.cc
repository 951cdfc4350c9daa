#include "tools/monitor/session.h"

#include "absl/strings/str_format.h"
#include "absl/time/clock.h"
#include "tools/output.h"

namespace kadgate::tools::monitor {
namespace {

constexpr uint64_t kTickMs = 500;
constexpr int64_t kLongestPeriod = 60;

}  // namespace

int64_t UnixNow() { return absl::ToUnixSeconds(absl::Now()); }

int64_t PeriodFor(Duration interval) {
  return std::clamp<int64_t>(interval / std::chrono::seconds(1), 1, kLongestPeriod);
}

Session::Session(Node& node, EventLoop& loop, DatabaseWriter& writer, Duration interval,
                 std::function<bool()> pages_stuck)
    : node_(node),
      loop_(loop),
      writer_(writer),
      interval_(interval),
      pages_stuck_(std::move(pages_stuck)),
      tick_(loop.get(), [this] { Tick(); }) {}

absl::Status Session::Start(const SurveyFlags& flags, Resumed resumed) {
  if (flags.identify) {
    naming_.emplace(loop_.get(), flags.rate, node_.listening(), interval_ / std::chrono::seconds(1),
                    [this](const Record& record, const std::string& agent) {
                      writer_.Add({UnixNow(), live_, Named{record, agent}});
                    });
    for (const auto& [id, time] : resumed.named) naming_->Resume(id, time);
  }
  const auto on = [this](NodeEvent::Kind kind) {
    return std::bind_front(&Session::OnEvent, this, kind);
  };
  const auto operation =
      node_.Monitor({.interval = interval_, .rate = flags.rate, .resume = std::move(resumed.nodes)},
                    {on(NodeEvent::kJoined), on(NodeEvent::kLeft), on(NodeEvent::kUpdated),
                     std::bind_front(&Session::OnCrawl, this)});
  if (!operation.ok()) return operation.status();
  operation_ = *operation;
  live_ = static_cast<int64_t>(node_.Counters()["monitor.live"]);
  tick_.Start(kTickMs);
  return absl::OkStatus();
}

Condition Session::condition() const {
  return {started_,        interval_,        node_.Counters(),
          events_,         crawls_,          naming_ ? naming_->unfinished() : 0,
          writer_.state(), OutputTroubles(), pages_stuck_()};
}

void Session::OnEvent(NodeEvent::Kind kind, const WatchedNode& node) {
  ++events_[kind];
  live_ += (kind == NodeEvent::kJoined ? 1 : 0) - (kind == NodeEvent::kLeft ? 1 : 0);
  writer_.Add({UnixNow(), live_, NodeEvent{kind, node}});
  if (!naming_) return;
  node.live ? naming_->OnNews(node.record, node.endpoint.ip, UnixNow())
            : naming_->OnLeft(node.record.id());
}

void Session::OnCrawl(MonitoredCrawl crawl) {
  ++crawls_;
  const size_t answered = crawl.answered.size();
  const int64_t now = UnixNow();
  if (answered == 0 && live_ == 0) {
    Log(LogLevel::kWarning,
        "no node has answered yet; check the records, --protocol-id, --gate and the firewall");
  } else {
    Log(LogLevel::kInfo,
        absl::StrFormat("crawled %d records in %.1f s, and %d answered; %d nodes are live",
                        crawl.found, Milliseconds(crawl.elapsed) / 1000, answered, live_));
  }
  if (naming_) {
    for (const CrawledNode& node : crawl.answered)
      naming_->OnCrawled(node.record, node.endpoint.ip, now);
  }
  writer_.Add({now, live_, CrawlEnd{std::move(crawl), answered}});
}

// Other hosts cause these, so they are no troubles of the monitor's own.
void Session::LogDisputes(const std::vector<ForkWarning>& disputes) {
  for (const auto& [cause, text] : disputes) {
    if (std::ranges::count(disputes_, cause, &ForkWarning::cause) == 0)
      Log(LogLevel::kWarning, text);
  }
  if (disputes.empty() && !disputes_.empty())
    Log(LogLevel::kInfo, "the folder is no longer in dispute");
  disputes_ = disputes;
}

void Session::Tick() {
  tick_.Start(kTickMs);
  LogOutputGaps();
  const Condition now = condition();
  if (now.file.waiting > DatabaseWriter::kMostWaiting) {
    return loop_.Stop(absl::ResourceExhaustedError("too many changes were waiting to be stored"));
  }
  const std::vector<std::string> before = std::exchange(troubles_, now.Troubles());
  for (const std::string& trouble : troubles_) {
    if (std::ranges::count(before, trouble) == 0) Log(LogLevel::kWarning, trouble);
  }
  if (troubles_.empty() && !before.empty()) Log(LogLevel::kInfo, "all is well again");
  if (now.file.overview) LogDisputes(now.file.overview->survey.readiness.disputes);
  const int64_t sample = UnixNow() / PeriodFor(interval_);
  const uint64_t received = now.counters.at("received_packets");
  if (received == 0 || std::exchange(last_sample_, sample) == sample) return;
  // The loss of one route among several leaves no gap in the samples.
  const bool heard = std::exchange(last_received_, received) != received;
  if (heard || now.counters.at("monitor.cut_off") == 0)
    writer_.Add({UnixNow(), live_, Heartbeat()});
}

}  // namespace kadgate::tools::monitor
