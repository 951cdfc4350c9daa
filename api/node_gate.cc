// The functions of Node that concern its gate.

#include "api/runtime.h"
#include "dht/notices/publication.h"

namespace kadgate {

absl::Status Node::ReloadGate() {
  absl::Status status;
  runtime_->Call([&] { status = runtime_->core().gates().Reload(); });
  return status;
}

Operation Node::ReloadGateInBackground(std::function<void(absl::Status)> done) {
  Callback<bool> report = [done = std::move(done)](const absl::StatusOr<bool>& result) {
    if (done) done(result.status());
  };
  // The operation owns the callback, so that no other thread ever does.
  return runtime_->Begin([&runtime = *runtime_, owned = std::make_shared<Callback<bool>>(
                                                    std::move(report))](Operation op) {
    runtime.core().gates().PrepareReload([&runtime, op, weak = std::weak_ptr(owned)] {
      if (!runtime.IsLive(op)) return;
      const absl::Status status = runtime.core().gates().Reload();
      runtime.Complete(op, *weak.lock(), status.ok() ? absl::StatusOr<bool>(true) : status);
    });
    return owned;
  });
}

Operation Node::PublishNotice(ByteView notice, Callback<size_t> done) {
  return runtime_->BeginOnceSeeded([&runtime = *runtime_, bytes = ToBytes(notice),
                                    done = std::move(done)](Operation op) -> std::shared_ptr<void> {
    dht::NoticeService* service = runtime.core().gates().notices();
    const auto posted = service != nullptr ? service->Post(bytes)
                                           : absl::InvalidArgumentError("the node has no gate");
    if (!posted.ok()) {
      runtime.Complete(op, done, posted.status());
      return nullptr;
    }
    return std::make_shared<dht::Publication>(runtime.engine().lookups(), *posted,
                                              [=, &runtime](absl::StatusOr<size_t> holders) {
                                                runtime.Complete(op, done, std::move(holders));
                                              });
  });
}

GateStatus Node::gate_status() const {
  GateStatus status;
  runtime_->Call([&] { status = runtime_->core().gates().Status(); });
  return status;
}

}  // namespace kadgate
