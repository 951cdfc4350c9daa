// The functions of Node for topic discovery.

#include "api/runtime.h"

namespace kadgate {
namespace {

// What this reads never changes, so it is safe on any thread.
absl::Status CheckEnabled(api::Runtime& runtime) {
  if (runtime.core().topics().choice() != TopicScheme::kNone) return absl::OkStatus();
  return absl::FailedPreconditionError("topic discovery is off; choose another topic scheme");
}

}  // namespace

absl::StatusOr<Operation> Node::Advertise(const std::string& topic) {
  return AdvertiseById(topics::TopicOf(topic));
}

absl::StatusOr<Operation> Node::Search(const std::string& topic, RecordCallback on_provider) {
  return SearchById(topics::TopicOf(topic), std::move(on_provider));
}

absl::StatusOr<Operation> Node::AdvertiseById(const NodeId& id) {
  if (absl::Status status = CheckEnabled(*runtime_); !status.ok()) return status;
  if (runtime_->engine().config().client_only) {
    return absl::FailedPreconditionError("a client-only node has no address to advertise");
  }
  return runtime_->Begin(
      [&runtime = *runtime_, id](Operation) { return runtime.core().topics().Advertise(id); });
}

absl::StatusOr<Operation> Node::SearchById(const NodeId& id, RecordCallback on_provider) {
  if (absl::Status status = CheckEnabled(*runtime_); !status.ok()) return status;
  const auto report = std::make_shared<RecordCallback>(std::move(on_provider));
  return runtime_->Begin([&runtime = *runtime_, id, report](Operation op) {
    return runtime.core().topics().Search(
        id, [&runtime, op, report](const Record& record) { runtime.Emit(op, report, record); });
  });
}

TopicStatus Node::topic_status() const {
  TopicStatus status;
  runtime_->Call([&] { status = runtime_->core().topics().Status(); });
  return status;
}

}  // namespace kadgate
