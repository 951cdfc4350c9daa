// Does all the work on the file, on a thread of its own, so that a slow disk delays no packet.

#ifndef KADGATE_TOOLS_MONITOR_DATABASE_WRITER_H_
#define KADGATE_TOOLS_MONITOR_DATABASE_WRITER_H_

#include <condition_variable>
#include <mutex>
#include <thread>

#include "tools/monitor/changes.h"
#include "tools/monitor/overview.h"
#include "tools/monitor/wal_watch.h"

namespace kadgate::tools::monitor {

// Changes that cannot be written wait in memory, and are tried again. If the file is taken away,
// the history goes on in a copy.
class DatabaseWriter {
 public:
  // About 60 MB. Whoever finds more than this waiting should give up.
  static constexpr size_t kMostWaiting = 400'000;

  struct Settings {
    int64_t period;  // Between samples, in seconds.
    int keep_days;
    bool overviews;
    std::function<void(const Change&)> on_stored;  // Called on that thread.

    // One step that takes longer is reported, and Close gives it as long again. The longest, which
    // stores a crawl of 200,000 nodes, takes seconds.
    std::chrono::milliseconds patience = std::chrono::seconds(15);

    // Gives that of --network, for each overview. Called on that thread.
    std::function<std::shared_ptr<const ethereum::Chain>()> chain;
  };

  struct State {
    bool storing() const { return error.ok() && !stuck && wal != WalWatch::Pressure::kNoRoom; }

    std::string path;  // Of the file that is being written.
    size_t waiting = 0;
    absl::Status error;                        // Of the last attempt to write.
    std::shared_ptr<const Overview> overview;  // If asked for, one is there from the start.
    bool stuck = false;                        // A step has outlasted the patience.
    WalWatch::Pressure wal = WalWatch::Pressure::kNone;
    std::string recovered;  // What became of the file, and where the history is now.
    absl::Status thinning;  // Of the last attempt.
    absl::Status looking;   // Likewise, to make an overview.
  };

  DatabaseWriter(std::unique_ptr<Database> database, Settings settings,
                 std::shared_ptr<const Geo> geo);
  DatabaseWriter(const DatabaseWriter&) = delete;
  DatabaseWriter& operator=(const DatabaseWriter&) = delete;
  ~DatabaseWriter() { Close().IgnoreError(); }

  void Add(Change change);
  void SetGeo(std::shared_ptr<const Geo> geo);
  State state() const;

  // Writes what is left, or says how much could not be. A thread that is stuck can be neither
  // joined nor left behind, so then this says so and ends the process, with status 1.
  absl::Status Close();

 private:
  using Clock = std::chrono::steady_clock;

  void Run();
  void Write(std::vector<Change>& changes, const Geo* geo);
  void Look();
  void ThinIfDue();

  // Fails if there is no file to write to.
  absl::Status KeepInPlace(bool last);

  // Not without a file, and not always while a reader makes the log grow.
  bool MayCommit(size_t waiting, bool last);

  // Changes the state under the lock, and notes that the thread has got further.
  template <typename Edit>
  void Update(const Edit& edit);

  std::unique_ptr<Database> database_;
  const Settings settings_;
  Clock::time_point next_thinning_;
  Clock::time_point next_look_;
  Clock::time_point next_recovery_;
  Clock::time_point last_commit_;
  absl::Status recovery_;  // Why the last attempt failed.
  WalWatch wal_;

  mutable std::mutex mutex_;  // Guards all below but the thread.
  std::condition_variable wake_;
  std::vector<Change> added_;
  std::shared_ptr<const Geo> geo_;
  State state_;
  Clock::time_point progressed_ = Clock::now();
  bool closing_ = false;
  bool closed_ = false;

  std::thread thread_;
};

}  // namespace kadgate::tools::monitor

#endif  // KADGATE_TOOLS_MONITOR_DATABASE_WRITER_H_
