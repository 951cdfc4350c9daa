#include "tools/crawl/progress.h"

#include <sys/ioctl.h>
#include <unistd.h>

#include <cmath>

#include "absl/strings/str_format.h"
#include "tools/output.h"

namespace kadgate::tools {
namespace {

using dht::NodeState;

constexpr Duration kRedrawInterval = std::chrono::milliseconds(250);
constexpr Duration kLogInterval = std::chrono::seconds(2);

double Seconds(Duration duration) { return Milliseconds(duration) / 1000; }

// Leaves the cursor at the start of the line, where a line of the log can take its place.
void Redraw(const std::string& line) {
  winsize size{};
  const bool known = ioctl(STDERR_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col > 1;
  std::fprintf(stderr, "\r\033[K%s\r",
               line.substr(0, known ? size.ws_col - 1 : line.size()).c_str());
}

}  // namespace

Progress::Progress(dht::Engine& engine, const dht::Crawler& crawler, bool redraw)
    : engine_(engine),
      crawler_(crawler),
      redraw_(redraw),
      last_shown_(crawler.started()),
      timer_(engine.env().scheduler, [this] { Show(); }) {
  timer_.Start(kRedrawInterval);
}

Progress::~Progress() {
  if (redraw_) Redraw("");
}

void Progress::Show() {
  const dht::Time now = engine_.env().now();
  const uint64_t sent = engine_.stats().packets_sent;
  const dht::Census& census = crawler_.census();
  const std::string line = absl::StrFormat(
      "%.0f s: found %d, answered %d, queued %d, %.0f packets/s", Seconds(now - crawler_.started()),
      census.nodes().size(), census.count(NodeState::kAnswered), crawler_.unfinished(),
      static_cast<double>(sent - last_sent_) / Seconds(now - last_shown_));
  redraw_ ? Redraw(line) : Log(LogLevel::kInfo, line);
  last_shown_ = now;
  last_sent_ = sent;
  timer_.Start(redraw_ ? kRedrawInterval : kLogInterval);
}

Summary Summary::Of(dht::Engine& engine, const dht::Crawler& crawler) {
  const dht::Census& census = crawler.census();
  Summary summary{.found = census.nodes().size(),
                  .tables_read = census.tables_read(),
                  .invalid_records = census.invalid_records(),
                  .packets_sent = engine.stats().packets_sent,
                  .seconds = Seconds(engine.env().now() - crawler.started()),
                  // Rounded down, so that only a whole crawl shows as one.
                  .coverage = std::floor(census.Coverage() * 1000) / 1000,
                  .finished = crawler.unfinished() == 0 && !census.full()};
  for (size_t i = 0; i < summary.states.size(); ++i) {
    summary.states[i] = census.count(static_cast<NodeState>(i));
  }
  return summary;
}

std::string Summary::ToJson() const {
  JsonObject object;
  object.Add("found", found);
  for (size_t i = 0; i < states.size(); ++i) object.Add(dht::kNodeStateNames[i], states[i]);
  object.Add("tables_read", tables_read).Add("invalid_records", invalid_records);
  object.Add("packets_sent", packets_sent).Add("seconds", seconds).Add("coverage", coverage);
  return object.Add("finished", finished).Add("saved", saved).str();
}

std::string Summary::ToText() const {
  const auto count = [this](NodeState state) { return states[static_cast<size_t>(state)]; };
  std::string text = absl::StrFormat("found       %d nodes in %.1f s, with %d packets\n", found,
                                     seconds, packets_sent);
  absl::StrAppendFormat(&text, "answered    %d, and %d of their tables were read in full\n",
                        count(NodeState::kAnswered), tables_read);
  for (const NodeState state :
       {NodeState::kSilent, NodeState::kRefused, NodeState::kUndialable, NodeState::kPending}) {
    if (count(state) == 0) continue;
    absl::StrAppendFormat(&text, "%-11s %d\n", std::string(dht::NameOf(state)), count(state));
  }
  if (invalid_records > 0)
    absl::StrAppendFormat(&text, "invalid     %d records\n", invalid_records);
  absl::StrAppendFormat(&text, "coverage    about %.1f%%%s\n", 100 * coverage,
                        finished ? "" : "; stopped early, run it again to resume");
  return text + absl::StrFormat("saved       %d nodes", saved);
}

}  // namespace kadgate::tools
