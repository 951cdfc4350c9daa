#include "tools/monitor/wal_watch.h"

#include <filesystem>

namespace kadgate::tools::monitor {
namespace {

// Each syncs the disk.
constexpr std::chrono::seconds kBetweenCheckpoints(2);

// Longer than a query of the largest file takes.
constexpr std::chrono::seconds kLongTransaction(5);

// Twice the size to which SQLite is told to cut it back.
constexpr uintmax_t kLargeWal = 32 << 20;

}  // namespace

WalWatch::Pressure WalWatch::Check(Database& database) {
  const std::string wal = database.real_path() + "-wal";
  std::error_code no_size;
  std::error_code no_space;
  const uintmax_t size = std::filesystem::file_size(wal, no_size);
  const uintmax_t room = std::filesystem::space(wal, no_space).available;
  // The file grows by the size of the log at most. As much again is for the next commit.
  const bool tight = !no_size && !no_space && room < 2 * size;
  const Clock::time_point now = Clock::now();
  if (tight || now >= next_checkpoint_) {
    next_checkpoint_ = now + kBetweenCheckpoints;
    int pages = 0;
    int copied = 0;
    const int result = sqlite3_wal_checkpoint_v2(database.get(), "main", SQLITE_CHECKPOINT_PASSIVE,
                                                 &pages, &copied);
    whole_ = result != SQLITE_OK || copied == pages;  // A failure is no reader's doing.
    if (whole_ || copied != copied_) advanced_ = now;
    copied_ = copied;
  }
  if (whole_) return Pressure::kNone;
  if (tight) return Pressure::kNoRoom;
  if (now < advanced_ + kLongTransaction) return Pressure::kNone;
  return !no_size && size > kLargeWal ? Pressure::kLarge : Pressure::kHeld;
}

}  // namespace kadgate::tools::monitor
