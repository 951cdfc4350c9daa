#include "api/runtime.h"

#include "api/loop_thread.h"
#include "api/mailbox.h"

namespace kadgate::api {

absl::StatusOr<std::unique_ptr<Node>> Runtime::Start(NodeOptions options, uv_loop_t* loop,
                                                     const Tuning& tuning) {
  const auto runtime = std::make_shared<Runtime>();
  if (loop == nullptr) {
    runtime->thread_ = LoopThread::Create();
    if (runtime->thread_) loop = runtime->thread_->loop();
  }
  if (loop != nullptr) runtime->mailbox_ = Mailbox::Open(loop);
  if (!runtime->mailbox_) return absl::ResourceExhaustedError("too many open files for a node");
  std::unique_ptr<Node> node(new Node(runtime));
  const absl::Status status = runtime->Open(std::move(options), loop, tuning);
  if (runtime->thread_) runtime->thread_->Launch();
  if (!status.ok()) return status;
  return node;
}

absl::Status Runtime::Open(NodeOptions options, uv_loop_t* loop, const Tuning& tuning) {
  reaper_.emplace(loop, [this] { Release(); });
  log_ = std::exchange(options.log, nullptr);
  if (log_) options.log = [this](LogLevel level, std::string_view line) { Log(level, line); };
  if (options.gate.callback) {
    const auto ask = std::make_shared<GateCallback>(std::move(options.gate.callback));
    options.gate.callback = [this, ask](const Applicant& peer, const auto& answer) {
      Invoke([&] { (*ask)(peer, answer); });
    };
  }
  auto core = Core::Start(options, loop, tuning);
  if (!core.ok()) return core.status();
  core_ = *std::move(core);
  listening_ = core_->listening();
  record_ = engine().record();
  core_->on_seeded = [this] {
    if (!unseeded_.empty()) Defer([this] { StartUnseeded(); });
  };
  core_->on_record = [this] {
    record_ = engine().record();
    for (const auto& [operation, watcher] : record_watchers) Emit(operation, watcher, *record_);
  };
  return absl::OkStatus();
}

bool Runtime::OnLoop() const { return !thread_ || thread_->is_current(); }

void Runtime::Post(std::function<void()> task) {
  mailbox_->Post([self = shared_from_this(), task = std::move(task)] { self->Call(task); });
}

void Runtime::Call(const std::function<void()>& task) {
  const auto keep = shared_from_this();  // A callback may destroy the Node meanwhile.
  if (!OnLoop()) return mailbox_->Call([&] { Call(task); });
  if (!closed_) task();
}

Record Runtime::record() {
  std::optional<Record> current;
  Call([&] { current = record_; });
  return current ? *std::move(current) : record_.value();
}

Operation Runtime::Begin(Starter start) {
  std::unique_lock lock(mutex_);
  const auto operation = static_cast<Operation>(++last_operation_);
  waiting_.insert(operation);
  lock.unlock();
  auto task = [this, operation, start = std::move(start)] {
    if (!TakeWaiting(operation)) return;
    operations_[operation] = nullptr;
    Invoke([&] { operations_[operation] = start(operation); });
  };
  OnLoop() ? Call(std::move(task)) : Post(std::move(task));
  return operation;
}

Operation Runtime::BeginOnceSeeded(Starter start) {
  return Begin([this, start = std::move(start)](Operation operation) -> std::shared_ptr<void> {
    if (!core_->awaits_seeds()) return start(operation);
    unseeded_.push_back(operation);
    return std::make_shared<Starter>(start);
  });
}

void Runtime::StartUnseeded() {
  if (core_->awaits_seeds()) return;
  for (const Operation operation : std::exchange(unseeded_, {})) {
    if (!IsLive(operation)) continue;
    const auto start = std::static_pointer_cast<Starter>(operations_[operation]);
    operations_[operation] = (*start)(operation);
  }
}

bool Runtime::TakeWaiting(Operation operation) {
  const std::lock_guard lock(mutex_);
  return waiting_.erase(operation) != 0;
}

void Runtime::Defer(std::function<void()> task) {
  core_->scheduler().Post({}, [this, task = std::move(task)]() mutable {
    Invoke([&] { std::exchange(task, nullptr)(); });
  });
}

void Runtime::End(Operation operation) {
  const auto entry = operations_.extract(operation);
  if (!entry) return void(TakeWaiting(operation));
  ended_.push_back(std::move(entry.mapped()));
  if (ended_.size() == 1) Defer([this] { const auto ended = std::exchange(ended_, {}); });
}

void Runtime::Emit(Operation operation, const std::shared_ptr<RecordCallback>& callback,
                   const Record& record) {
  Defer([this, operation, callback, record] {
    if (IsLive(operation) && *callback) Invoke([&] { (*callback)(record); });
  });
}

// The engine logs in the middle of its work, where the user's code must not call back into it.
void Runtime::Log(LogLevel level, std::string_view line) {
  if (!record_) return log_(level, line);  // The user has no Node yet.
  log_lines_.emplace_back(level, line);
  if (core_ && log_lines_.size() == 1) Defer([this] { FlushLog(); });
}

void Runtime::FlushLog() {
  for (const auto& [level, line] : std::exchange(log_lines_, {})) {
    if (!self_) log_(level, line);
  }
}

void Runtime::Close() {
  Call([this] {
    closed_ = true;
    if (depth_ == 0) {
      Release();
      return FlushLog();
    }
    self_ = shared_from_this();
    reaper_->Start(0);
  });
  if (thread_) thread_->Join();
}

void Runtime::Release() {
  const auto keep = std::move(self_);
  operations_.clear();
  ended_.clear();
  core_.reset();
  reaper_.reset();
  mailbox_->Close();
}

}  // namespace kadgate::api
