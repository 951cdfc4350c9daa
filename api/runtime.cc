#include "api/runtime.h"

#include "api/loop_thread.h"

namespace kadgate::api {

absl::StatusOr<std::unique_ptr<Node>> Runtime::Start(NodeOptions options, uv_loop_t* loop,
                                                     const Tuning& tuning) {
  const auto runtime = std::make_shared<Runtime>();
  Runtime* self = runtime.get();
  if (loop == nullptr) {
    self->thread_ = LoopThread::Create();
    if (!self->thread_) return absl::ResourceExhaustedError("too many open files for another loop");
    loop = self->thread_->loop();
  }
  self->reaper_.emplace(loop, [self] { self->Release(); });
  if (options.log) {
    const auto log = std::make_shared<LogCallback>(std::move(options.log));
    options.log = [self, log](LogLevel level, std::string_view line) {
      self->Invoke([&] { (*log)(level, line); });
    };
  }
  if (options.gate.callback) {
    const auto ask = std::make_shared<GateCallback>(std::move(options.gate.callback));
    options.gate.callback = [self, ask](const Applicant& peer, const auto& answer) {
      self->Invoke([&] { (*ask)(peer, answer); });
    };
  }
  auto core = Core::Start(options, loop, tuning);
  if (core.ok()) {
    self->core_ = *std::move(core);
    self->core_->on_record = [self] {
      for (const auto& [operation, watcher] : self->record_watchers) {
        self->Emit(operation, watcher, self->engine().record());
      }
    };
  }
  std::unique_ptr<Node> node(new Node(runtime));
  if (self->thread_) self->thread_->Launch();
  if (!core.ok()) return core.status();
  return node;
}

bool Runtime::OnLoop() const { return !thread_ || thread_->is_current(); }

void Runtime::Post(std::function<void()> task) {
  if (OnLoop()) return Call(task);
  thread_->Post([self = shared_from_this(), task = std::move(task)] { self->Call(task); });
}

void Runtime::Call(const std::function<void()>& task) {
  if (!OnLoop()) return thread_->Call([&] { Call(task); });
  const auto keep = shared_from_this();  // A log callback within the task may destroy the Node.
  if (!closed_) task();
}

Operation Runtime::Begin(std::function<std::shared_ptr<void>(Operation)> start) {
  const auto operation = static_cast<Operation>(++last_operation_);
  Post([this, operation, start = std::move(start)] { operations_[operation] = start(operation); });
  return operation;
}

void Runtime::End(Operation operation) {
  const auto entry = operations_.extract(operation);
  if (!entry || entry.mapped().use_count() == 0) return;
  ended_.push_back(std::move(entry.mapped()));
  if (ended_.size() == 1) Defer([this] { const auto ended = std::exchange(ended_, {}); });
}

void Runtime::Emit(Operation operation, const std::shared_ptr<RecordCallback>& callback,
                   const Record& record) {
  Defer([this, operation, callback, record] {
    if (IsLive(operation) && *callback) Invoke([&] { (*callback)(record); });
  });
}

void Runtime::Close() {
  Call([this] {
    closed_ = true;
    if (depth_ == 0) return Release();
    self_ = shared_from_this();
    if (reaper_) reaper_->Start(0);
  });
  if (thread_) thread_->Join();
}

void Runtime::Release() {
  const auto keep = std::move(self_);
  operations_.clear();
  ended_.clear();
  core_.reset();
  reaper_.reset();
  if (thread_) thread_->Close();
}

}  // namespace kadgate::api
