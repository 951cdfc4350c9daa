// What makes a Core safe to hand to any program: calls cross to the right thread, operations can be
// cancelled, and destruction waits until the engine is off the stack.

#ifndef KADGATE_API_RUNTIME_H_
#define KADGATE_API_RUNTIME_H_

#include <mutex>
#include <set>

#include "api/core.h"
#include "kadgate/node.h"

namespace kadgate::dht {
class Crawler;
class Monitor;
}  // namespace kadgate::dht

namespace kadgate::api {

class LoopThread;
class Mailbox;

class Runtime : public std::enable_shared_from_this<Runtime> {
 public:
  // A null `loop` gives the node a thread of its own.
  static absl::StatusOr<std::unique_ptr<Node>> Start(NodeOptions options, uv_loop_t* loop,
                                                     const Tuning& tuning = {});

  // For the benchmarks, on the node's loop.
  static Core& CoreOf(Node& node) { return node.runtime_->core(); }

  // From any thread, even after Close. Runs `task` on the loop later, unless the node has closed.
  void Post(std::function<void()> task);

  // These may be called from wherever the Node may.

  // Runs `task` on the loop and waits for it. After Close it does nothing.
  void Call(const std::function<void()>& task);

  // Runs `start` on the loop. What it returns is kept until the operation ends or is cancelled.
  using Starter = std::function<std::shared_ptr<void>(Operation)>;
  Operation Begin(Starter start);

  // Likewise, but not while the node awaits its seeds.
  Operation BeginOnceSeeded(Starter start);

  void Close();

  Record record();
  const std::vector<Endpoint>& listening() const { return listening_; }

  // The rest is for the loop only.

  Core& core() { return *core_; }
  dht::Engine& engine() { return core_->engine(); }

  bool IsLive(Operation operation) const { return !closed_ && operations_.contains(operation); }

  // The operation's state is destroyed a moment later, so this is safe from its own callbacks.
  void End(Operation operation);

  // Every call into the user's code goes through here. So does every destruction of a callback,
  // which may own the Node.
  template <typename UserCode>
  void Invoke(const UserCode& code) {
    if (closed_) return;
    ++depth_;
    code();
    --depth_;
  }

  // Runs `task` in a later turn of the scheduler, as the user's code.
  void Defer(std::function<void()> task);

  // Ends a live operation, and gives its result to `done` in a later turn of the scheduler, so
  // never from within the call that began it.
  template <typename T>
  void Complete(Operation operation, const Callback<T>& done,
                std::type_identity_t<absl::StatusOr<T>> result) {
    Defer([this, operation, done, result = std::move(result)]() mutable {
      if (!IsLive(operation)) return;
      End(operation);
      if (done) Invoke([&] { done(std::move(result)); });
    });
  }

  // Gives one record of a stream to `callback` in a later turn, if the operation is live then. The
  // callback is shared, not copied, since it may have state.
  void Emit(Operation operation, const std::shared_ptr<RecordCallback>& callback,
            const Record& record);

  // Who is told when our record changes, and which operation serves each TALK protocol.
  std::map<Operation, std::shared_ptr<RecordCallback>> record_watchers;
  std::map<std::string, Operation> talk_handlers;

  // The latest crawl or monitor, until a moment after it has ended.
  Operation crawl_operation{};
  std::shared_ptr<dht::Crawler> crawler;
  std::shared_ptr<dht::Monitor> monitor;

 private:
  absl::Status Open(NodeOptions options, uv_loop_t* loop, const Tuning& tuning);
  bool OnLoop() const;
  bool TakeWaiting(Operation operation);
  void Log(LogLevel level, std::string_view line);
  void FlushLog();
  void StartUnseeded();
  void Release();

  std::shared_ptr<LoopThread> thread_;
  std::shared_ptr<Mailbox> mailbox_;
  std::unique_ptr<Core> core_;
  std::vector<Endpoint> listening_;
  std::optional<Record> record_;  // Set once the node has started, and still there after Close.

  std::mutex mutex_;  // Guards the next two.
  uint64_t last_operation_ = 0;
  std::set<Operation> waiting_;  // Begun on another thread, and not yet on the loop.

  std::map<Operation, std::shared_ptr<void>> operations_;
  std::vector<std::shared_ptr<void>> ended_;
  std::vector<Operation> unseeded_;  // The state of each is its Starter.
  LogCallback log_;
  std::vector<std::pair<LogLevel, std::string>> log_lines_;
  int depth_ = 0;
  bool closed_ = false;
  std::optional<io::Alarm> reaper_;
  std::shared_ptr<Runtime> self_;  // While Release is put off.
};

// State for Begin that runs `undo` when the operation ends.
inline std::shared_ptr<void> OnEnd(std::function<void()> undo) {
  return {nullptr, [undo = std::move(undo)](void* /*nothing*/) { undo(); }};
}

}  // namespace kadgate::api

#endif  // KADGATE_API_RUNTIME_H_
