// Notices a reader that keeps SQLite's write-ahead log from being emptied.

#ifndef KADGATE_TOOLS_MONITOR_WAL_WATCH_H_
#define KADGATE_TOOLS_MONITOR_WAL_WATCH_H_

#include <chrono>

#include "tools/monitor/database.h"

namespace kadgate::tools::monitor {

// A checkpoint copies the log into the file, but only as far as the oldest open transaction, and
// the log starts over only once all of it is copied. So while a reader stays, each commit makes the
// log longer. It must never fill the disk: the file could then not grow to take it, and the monitor
// would be stuck even after the reader had left.
class WalWatch {
 public:
  using Clock = std::chrono::steady_clock;

  enum class Pressure : uint8_t {
    kNone,
    kHeld,    // A reader has been in the way for seconds.
    kLarge,   // And the log is large, so commits should be few.
    kNoRoom,  // The room that is left is needed to empty the log.
  };

  // Runs a checkpoint if one is due. It never waits for a reader.
  Pressure Check(Database& database);

 private:
  Clock::time_point next_checkpoint_;
  Clock::time_point advanced_ = Clock::now();  // When a checkpoint last got further, or to the end.
  int copied_ = 0;                             // Pages of the log.
  bool whole_ = true;
};

}  // namespace kadgate::tools::monitor

#endif  // KADGATE_TOOLS_MONITOR_WAL_WATCH_H_
