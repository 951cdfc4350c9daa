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

DatabaseWriter::DatabaseWriter(std::unique_ptr<Database> database, Settings settings,
                               std::shared_ptr<const Geo> geo)
    : database_(std::move(database)), settings_(std::move(settings)), geo_(std::move(geo)) {
  Look();
  thread_ = io::StartQuietThread([this] { Run(); });
}

void DatabaseWriter::Add(Change change) {
  const std::lock_guard lock(mutex_);
  added_.push_back(std::move(change));
  ++state_.waiting;
}

void DatabaseWriter::SetGeo(std::shared_ptr<const Geo> geo) {
  const std::lock_guard lock(mutex_);
  geo_ = std::move(geo);
}

DatabaseWriter::State DatabaseWriter::state() const {
  const std::lock_guard lock(mutex_);
  return state_;
}

absl::Status DatabaseWriter::Close() {
  if (!thread_.joinable()) return absl::OkStatus();
  {
    const std::lock_guard lock(mutex_);
    closing_ = true;
  }
  wake_.notify_one();
  thread_.join();
  if (state_.waiting == 0) return absl::OkStatus();
  return absl::UnavailableError(absl::StrCat(state_.error.message(), "; the last ", state_.waiting,
                                             " changes are not stored, and all before them are"));
}

void DatabaseWriter::Run() {
  std::vector<Change> waiting;
  for (bool last = false; !last;) {
    std::unique_lock lock(mutex_);
    last = wake_.wait_for(lock, waiting.empty() ? kBetweenCommits : kBetweenAttempts,
                          [this] { return closing_; });
    std::vector<Change> added = std::exchange(added_, {});
    const std::shared_ptr<const Geo> geo = geo_;
    lock.unlock();
    for (Change& change : added) Enqueue(std::move(change), waiting);
    if (!waiting.empty()) Write(waiting, geo.get());
    if (last) return;
    if (Clock::now() >= next_thinning_) {
      next_thinning_ = Clock::now() + kBetweenThinnings;
      const absl::Status status = Thin(*database_, settings_.keep_days);
      if (!status.ok())
        Log(LogLevel::kWarning, absl::StrCat("old history stays: ", status.message()));
    }
    if (Clock::now() >= next_look_) Look();
  }
}

void DatabaseWriter::Write(std::vector<Change>& changes, const Geo* geo) {
  std::span<const Change> rest = changes;
  absl::Status status;
  while (!rest.empty()) {
    const auto batch = rest.first(std::min(rest.size(), kMostInACommit));
    status = Store(*database_, batch, settings_.period, geo);
    if (!status.ok()) break;
    for (const Change& change : batch) settings_.on_stored(change);
    rest = rest.subspan(batch.size());
  }
  const size_t stored = changes.size() - rest.size();
  changes.erase(changes.begin(), changes.end() - std::ssize(rest));
  changes.shrink_to_fit();
  const std::lock_guard lock(mutex_);
  state_.waiting -= stored;
  state_.error = status;
}

void DatabaseWriter::Look() {
  if (!settings_.overviews) return;
  const Clock::time_point began = Clock::now();
  auto overview = Overview::Of(*database_, absl::ToUnixSeconds(absl::Now()), settings_.period);
  next_look_ = began + std::max<Clock::duration>(kLeastBetweenOverviews,
                                                 kOverviewReuse * (Clock::now() - began));
  if (!overview.ok()) return Log(LogLevel::kWarning, std::string(overview.status().message()));
  const std::lock_guard lock(mutex_);
  state_.overview = std::make_shared<Overview>(*std::move(overview));
}

}  // namespace kadgate::tools::monitor
