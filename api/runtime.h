// What makes a Core safe to hand to any program: calls cross to the right thread, operations can be
// cancelled, and destruction waits until the engine is off the stack.

#ifndef KADGATE_API_RUNTIME_H_
#define KADGATE_API_RUNTIME_H_

#include <atomic>

#include "api/core.h"
#include "kadgate/node.h"

namespace kadgate::api {

class LoopThread;

class Runtime : public std::enable_shared_from_this<Runtime> {
 public:
  // A null `loop` gives the node a thread of its own.
  static absl::StatusOr<std::unique_ptr<Node>> Start(NodeOptions options, uv_loop_t* loop,
                                                     const Tuning& tuning = {});

  // For the kadgate program, on the node's loop.
  static Core& CoreOf(Node& node) { return node.runtime_->core(); }

  // These four may be called from wherever the Node may. After Close, tasks are dropped.

  void Post(std::function<void()> task);
  void Call(const std::function<void()>& task);

  // Runs `start` on the loop. What it returns is kept until the operation ends or is cancelled.
  Operation Begin(std::function<std::shared_ptr<void>(Operation)> start);

  void Close();

  // The rest is for the loop only.

  Core& core() { return *core_; }
  dht::Engine& engine() { return core_->engine(); }

  bool IsLive(Operation operation) const { return !closed_ && operations_.contains(operation); }

  // The operation's state is destroyed a moment later, so this is safe from its own callbacks.
  void End(Operation operation);

  // Every call into the user's code goes through here.
  template <typename UserCode>
  void Invoke(const UserCode& code) {
    if (closed_) return;
    ++depth_;
    code();
    --depth_;
  }

  // Ends a live operation, and gives its result to `done` in a later turn of the scheduler, so
  // never from within the call that began it.
  template <typename T>
  void Complete(Operation operation, const Callback<T>& done,
                std::type_identity_t<absl::StatusOr<T>> result) {
    Defer([this, operation, done, result = std::move(result)] {
      if (!IsLive(operation)) return;
      End(operation);
      if (done) Invoke([&] { done(result); });
    });
  }

  // Gives one record of a stream to `callback` in a later turn, if the operation is live then. The
  // callback is shared, not copied, since it may have state.
  void Emit(Operation operation, const std::shared_ptr<RecordCallback>& callback,
            const Record& record);

  // Who is told when our record changes, and which operation serves each TALK protocol.
  std::map<Operation, std::shared_ptr<RecordCallback>> record_watchers;
  std::map<std::string, Operation> talk_handlers;

 private:
  void Defer(std::function<void()> task) { core_->scheduler().Post({}, std::move(task)); }
  bool OnLoop() const;
  void Release();

  std::shared_ptr<LoopThread> thread_;
  std::unique_ptr<Core> core_;
  std::map<Operation, std::shared_ptr<void>> operations_;
  std::vector<std::shared_ptr<void>> ended_;
  std::atomic<uint64_t> last_operation_ = 0;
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
