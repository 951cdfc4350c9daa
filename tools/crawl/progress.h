// What a crawl shows while it runs, and when it has ended.

#ifndef KADGATE_TOOLS_CRAWL_PROGRESS_H_
#define KADGATE_TOOLS_CRAWL_PROGRESS_H_

#include "io/watchers.h"
#include "kadgate/node.h"
#include "tools/crawl/file.h"

namespace kadgate::tools {

// With `redraw`, one line of standard error that is kept up to date. Otherwise lines in the log.
class Progress {
 public:
  Progress(const Node& node, uv_loop_t* loop, bool redraw);
  ~Progress();

 private:
  void Show();

  using Clock = std::chrono::steady_clock;

  const Node& node_;
  const bool redraw_;
  const Clock::time_point started_ = Clock::now();
  Clock::time_point last_shown_ = started_;
  uint64_t last_sent_ = 0;
  io::Alarm timer_;
};

struct Summary {
  static Summary Of(const Node& node, const CrawlResult& crawl);

  size_t count(CrawlState state) const { return states[static_cast<size_t>(state)]; }

  std::string ToJson() const;
  std::string ToText() const;

  size_t found = 0;
  std::array<size_t, kCrawlStateNames.size()> states{};
  size_t tables_read = 0;
  size_t invalid_records = 0;
  uint64_t packets_sent = 0;
  double seconds = 0;
  double coverage = 0;
  bool finished = false;
  std::optional<size_t> named;  // Under --identify.
  size_t saved = 0;             // The nodes in the file.
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_CRAWL_PROGRESS_H_
