// What a crawl shows while it runs, and when it has ended.

#ifndef KADGATE_TOOLS_CRAWL_PROGRESS_H_
#define KADGATE_TOOLS_CRAWL_PROGRESS_H_

#include "dht/crawl/crawler.h"

namespace kadgate::tools {

// With `redraw`, one line of standard error that is kept up to date. Otherwise lines in the log.
class Progress {
 public:
  Progress(dht::Engine& engine, const dht::Crawler& crawler, bool redraw);
  ~Progress();

 private:
  void Show();

  dht::Engine& engine_;
  const dht::Crawler& crawler_;
  const bool redraw_;
  dht::Time last_shown_;
  uint64_t last_sent_ = 0;
  dht::Timer timer_;
};

struct Summary {
  static Summary Of(dht::Engine& engine, const dht::Crawler& crawler);

  std::string ToJson() const;
  std::string ToText() const;

  size_t found = 0;
  std::array<size_t, dht::kNodeStateNames.size()> states{};
  size_t tables_read = 0;
  size_t invalid_records = 0;
  uint64_t packets_sent = 0;
  double seconds = 0;
  double coverage = 0;
  bool finished = false;
  size_t saved = 0;  // The nodes in the file.
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_CRAWL_PROGRESS_H_
