// Does all the work on the file, on a thread of its own, so that a slow disk delays no packet.

#ifndef KADGATE_TOOLS_MONITOR_DATABASE_WRITER_H_
#define KADGATE_TOOLS_MONITOR_DATABASE_WRITER_H_

#include <condition_variable>
#include <mutex>
#include <thread>

#include "tools/monitor/changes.h"
#include "tools/monitor/overview.h"

namespace kadgate::tools::monitor {

// Changes that cannot be written wait in memory, and are tried again.
class DatabaseWriter {
 public:
  // About 60 MB. Whoever adds more than this without any being written should give up.
  static constexpr size_t kMostWaiting = 400'000;

  struct Settings {
    int64_t period;  // Between samples, in seconds.
    int keep_days;
    bool overviews;
    std::function<void(const Change&)> on_stored;  // Called on that thread.
  };

  struct State {
    size_t waiting = 0;
    absl::Status error;                        // Of the last attempt to write.
    std::shared_ptr<const Overview> overview;  // If asked for, one is there from the start.
  };

  DatabaseWriter(std::unique_ptr<Database> database, Settings settings,
                 std::shared_ptr<const Geo> geo);
  DatabaseWriter(const DatabaseWriter&) = delete;
  DatabaseWriter& operator=(const DatabaseWriter&) = delete;
  ~DatabaseWriter() { Close().IgnoreError(); }

  void Add(Change change);
  void SetGeo(std::shared_ptr<const Geo> geo);
  State state() const;

  // Writes what is left, or says how much could not be.
  absl::Status Close();

 private:
  using Clock = std::chrono::steady_clock;

  void Run();
  void Write(std::vector<Change>& changes, const Geo* geo);
  void Look();

  const std::unique_ptr<Database> database_;
  const Settings settings_;
  Clock::time_point next_thinning_;
  Clock::time_point next_look_;

  mutable std::mutex mutex_;  // Guards the next five.
  std::condition_variable wake_;
  std::vector<Change> added_;
  std::shared_ptr<const Geo> geo_;
  State state_;
  bool closing_ = false;

  std::thread thread_;
};

}  // namespace kadgate::tools::monitor

#endif  // KADGATE_TOOLS_MONITOR_DATABASE_WRITER_H_
