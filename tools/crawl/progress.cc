#include "tools/crawl/progress.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <cmath>

#include "absl/strings/str_format.h"
#include "tools/output.h"

namespace kadgate::tools {
namespace {

constexpr uint64_t kRedrawIntervalMs = 250;
constexpr uint64_t kLogIntervalMs = 2000;

double Seconds(std::chrono::duration<double> duration) { return duration.count(); }

// Leaves the cursor at the start of the line, where a line of the log can take its place.
void Redraw(const std::string& line) {
  winsize size{};
  const bool known = ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 1;
  std::fprintf(stderr, "\r\033[K%s\r",
               line.substr(0, known ? size.ws_col - 1 : line.size()).c_str());
}

}  // namespace

Progress::Progress(const Node& node, uv_loop_t* loop, bool redraw)
    : node_(node), redraw_(redraw), timer_(loop, [this] { Show(); }) {
  timer_.Start(kRedrawIntervalMs);
}

Progress::~Progress() {
  if (redraw_) Redraw("");
}

void Progress::Show() {
  const Clock::time_point now = Clock::now();
  auto counters = node_.Counters();
  const uint64_t sent = counters["sent_packets"];
  const std::string line = absl::StrFormat(
      "%.0f s: found %d, answered %d, queued %d, %.0f packets/s", Seconds(now - started_),
      counters["crawl.found"], counters["crawl.answered"], counters["crawl.queued"],
      static_cast<double>(sent - last_sent_) / Seconds(now - last_shown_));
  redraw_ ? Redraw(line) : Log(LogLevel::kInfo, line);
  last_shown_ = now;
  last_sent_ = sent;
  timer_.Start(redraw_ ? kRedrawIntervalMs : kLogIntervalMs);
}

Summary Summary::Of(const Node& node, const CrawlResult& crawl) {
  Summary summary{.found = crawl.nodes.size(),
                  .invalid_records = crawl.invalid_records,
                  .packets_sent = node.Counters()["sent_packets"],
                  .seconds = Seconds(crawl.elapsed),
                  // Rounded down, so that only a whole crawl shows as one.
                  .coverage = std::floor(crawl.coverage * 1000) / 1000,
                  .finished = crawl.finished};
  for (const CrawledNode& each : crawl.nodes) {
    ++summary.states[static_cast<size_t>(each.state)];
    summary.tables_read += each.complete ? 1 : 0;
  }
  return summary;
}

std::string Summary::ToJson() const {
  JsonObject object;
  object.Add("found", found);
  for (size_t i = 0; i < states.size(); ++i) object.Add(kCrawlStateNames[i], states[i]);
  object.Add("tables_read", tables_read).Add("invalid_records", invalid_records);
  object.Add("packets_sent", packets_sent).Add("seconds", seconds).Add("coverage", coverage);
  if (named) object.Add("named", *named);
  return object.Add("finished", finished).Add("saved", saved).str();
}

std::string Summary::ToText() const {
  std::string text = absl::StrFormat("found       %d nodes in %.1f s, with %d packets\n", found,
                                     seconds, packets_sent);
  absl::StrAppendFormat(&text, "answered    %d, and %d of their tables were read in full\n",
                        count(CrawlState::kAnswered), tables_read);
  for (const CrawlState state :
       {CrawlState::kSilent, CrawlState::kRefused, CrawlState::kUndialable, CrawlState::kPending}) {
    if (count(state) == 0) continue;
    absl::StrAppendFormat(&text, "%-11s %d\n", std::string(NameOf(state)), count(state));
  }
  if (named) absl::StrAppendFormat(&text, "named       %d\n", *named);
  if (invalid_records > 0)
    absl::StrAppendFormat(&text, "invalid     %d records\n", invalid_records);
  absl::StrAppendFormat(&text, "coverage    about %.1f%%%s\n", 100 * coverage,
                        finished ? "" : "; stopped early, run it again to resume");
  return text + absl::StrFormat("saved       %d nodes", saved);
}

}  // namespace kadgate::tools
