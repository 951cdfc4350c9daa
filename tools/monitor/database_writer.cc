#include "tools/monitor/database_writer.h"

#include "absl/strings/str_cat.h"
#include "absl/time/clock.h"
#include "io/quiet_thread.h"
#include "tools/monitor/thinning.h"
#include "tools/output.h"

namespace kadgate::tools::monitor {
namespace {

using std::chrono::milliseconds;

constexpr milliseconds kBetweenCommits(200);
constexpr milliseconds kBetweenAttempts(1000);
constexpr std::chrono::hours kBetweenThinnings(1);
constexpr std::chrono::minutes kBetweenFailedThinnings(1);
constexpr std::chrono::seconds kBetweenRecoveries(10);  // Each may copy the whole file.

// A commit adds whole pages to the log, however little it changes in them.
constexpr std::chrono::minutes kBetweenCommitsToLargeWal(1);

// The log needs room for a whole transaction.
constexpr size_t kMostInACommit = 2000;

// An overview stands for this many times as long as it took to make.
constexpr int kOverviewReuse = 50;
constexpr milliseconds kLeastBetweenOverviews(1000);

// A crawl that waits is made needless by the next, but for its line in the table of crawls.
void Enqueue(Change change, std::vector<Change>& waiting) {
  if (std::holds_alternative<CrawlEnd>(change.what)) {
    for (Change& earlier : waiting) {
      if (auto* end = std::get_if<CrawlEnd>(&earlier.what)) std::exchange(end->crawl.answered, {});
    }
  }
  waiting.push_back(std::move(change));
}

}  // namespace

template <typename Edit>
void DatabaseWriter::Update(const Edit& edit) {
  const std::lock_guard lock(mutex_);
  progressed_ = Clock::now();
  edit();
}

DatabaseWriter::DatabaseWriter(std::unique_ptr<Database> database, Settings settings,
                               std::shared_ptr<const Geo> geo)
    : database_(std::move(database)), settings_(std::move(settings)), geo_(std::move(geo)) {
  state_.path = database_->real_path();
  Look();
  thread_ = io::StartQuietThread([this] { Run(); });
}

void DatabaseWriter::Add(Change change) {
  const std::lock_guard lock(mutex_);
  Enqueue(std::move(change), added_);
  ++state_.waiting;
}

void DatabaseWriter::SetGeo(std::shared_ptr<const Geo> geo) {
  const std::lock_guard lock(mutex_);
  geo_ = std::move(geo);
}

DatabaseWriter::State DatabaseWriter::state() const {
  const std::lock_guard lock(mutex_);
  State state = state_;
  state.stuck = Clock::now() > progressed_ + kBetweenAttempts + settings_.patience;
  return state;
}

absl::Status DatabaseWriter::Close() {
  if (!thread_.joinable()) return absl::OkStatus();
  std::unique_lock lock(mutex_);
  const auto unstored = [this](const absl::AlphaNum& cause) {
    return absl::StrCat(cause, "; the last ", state_.waiting,
                        " changes are not stored, and all before them are");
  };
  closing_ = true;
  wake_.notify_all();
  while (!wake_.wait_for(lock, kBetweenAttempts, [this] { return closed_; })) {
    if (Clock::now() < progressed_ + kBetweenAttempts + 2 * settings_.patience) continue;
    FinishOutput().IgnoreError();
    ReportError(unstored("the disk does not answer"));
    std::_Exit(EXIT_FAILURE);
  }
  thread_.join();
  if (state_.waiting > 0) return absl::UnavailableError(unstored(state_.error.message()));
  if (!state_.recovered.empty()) return absl::DataLossError(state_.recovered);
  return state_.error;
}

void DatabaseWriter::Run() {
  std::vector<Change> waiting;
  while (true) {
    std::unique_lock lock(mutex_);
    const bool last = wake_.wait_for(lock, waiting.empty() ? kBetweenCommits : kBetweenAttempts,
                                     [this] { return closing_; });
    progressed_ = Clock::now();
    std::vector<Change> added = std::exchange(added_, {});
    const std::shared_ptr<const Geo> geo = geo_;
    lock.unlock();
    for (Change& change : added) Enqueue(std::move(change), waiting);
    const bool may_commit = MayCommit(waiting.size(), last);
    if (may_commit) Write(waiting, geo.get());
    if (last) break;
    if (may_commit) ThinIfDue();
    if (Clock::now() >= next_look_) Look();
  }
  database_.reset();  // Closing writes too, and so may get stuck.
  Update([this] { closed_ = true; });
  wake_.notify_all();
}

absl::Status DatabaseWriter::KeepInPlace(bool last) {
  absl::Status place = database_->CheckInPlace();
  if (!absl::IsNotFound(place)) return place;
  if (!last && Clock::now() < next_recovery_) return recovery_;
  auto copy = database_->Recover();
  if (!copy.ok()) {
    next_recovery_ = Clock::now() + kBetweenRecoveries;
    recovery_ = absl::UnavailableError(
        absl::StrCat(place.message(), ", and no copy can be made: ", copy.status().message()));
    return recovery_;
  }
  database_ = *std::move(copy);
  wal_ = {};
  Update([&] {
    state_.path = database_->real_path();
    state_.recovered = absl::StrCat(place.message(), "; the whole history is now in ", state_.path);
  });
  return absl::OkStatus();
}

bool DatabaseWriter::MayCommit(size_t waiting, bool last) {
  using enum WalWatch::Pressure;
  const absl::Status place = KeepInPlace(last);
  const WalWatch::Pressure pressure = place.ok() ? wal_.Check(*database_) : kNone;
  Update([&] {
    state_.wal = pressure;
    if (!place.ok()) state_.error = place;
  });
  if (!place.ok()) return false;
  if (last || pressure == kNone || pressure == kHeld) return true;
  return pressure == kLarge &&
         (waiting >= kMostInACommit || Clock::now() >= last_commit_ + kBetweenCommitsToLargeWal);
}

void DatabaseWriter::ThinIfDue() {
  if (Clock::now() < next_thinning_) return;
  const absl::Status status =
      Thin(*database_, settings_.keep_days, absl::ToUnixSeconds(absl::Now()));
  next_thinning_ = Clock::now() + (status.ok() ? kBetweenThinnings : kBetweenFailedThinnings);
  Update([&] { state_.thinning = status; });
}

void DatabaseWriter::Write(std::vector<Change>& changes, const Geo* geo) {
  std::span<const Change> rest = changes;
  absl::Status status;
  while (!rest.empty()) {
    const auto batch = rest.first(std::min(rest.size(), kMostInACommit));
    status = Store(*database_, batch, settings_.period, geo);
    if (!status.ok()) break;
    last_commit_ = Clock::now();
    Update([&] { state_.waiting -= batch.size(); });
    for (const Change& change : batch) settings_.on_stored(change);
    rest = rest.subspan(batch.size());
  }
  changes.erase(changes.begin(), changes.end() - std::ssize(rest));
  changes.shrink_to_fit();
  Update([&] { state_.error = status; });
}

void DatabaseWriter::Look() {
  if (!settings_.overviews) return;
  const Clock::time_point began = Clock::now();
  auto overview = Overview::Of(*database_, absl::ToUnixSeconds(absl::Now()), settings_.period,
                               settings_.chain ? settings_.chain() : nullptr);
  next_look_ = began + std::max<Clock::duration>(kLeastBetweenOverviews,
                                                 kOverviewReuse * (Clock::now() - began));
  Update([&] {
    state_.looking = overview.status();
    if (overview.ok()) state_.overview = std::make_shared<Overview>(*std::move(overview));
  });
}

}  // namespace kadgate::tools::monitor
