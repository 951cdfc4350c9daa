// A gate given as a callback, through the public API.

#include <future>
#include <thread>

#include "kadgate/node.h"
#include "tests/admission/fixture.h"

namespace kadgate::test {
namespace {

using CallbackGate = RealNetwork;

absl::Status Ping(Node& from, const Record& to) {
  std::promise<absl::Status> status;
  from.Ping(to, [&](const absl::StatusOr<Pong>& pong) { status.set_value(pong.status()); });
  return status.get_future().get();
}

TEST_F(CallbackGate, AnswersMayComeFromAnotherThreadAndAfterTheNodeHasGone) {
  const auto member = Node::Start(Options()).value();
  const auto outsider = Node::Start(Options()).value();
  std::vector<std::jthread> judges;
  std::function<void(bool)> kept;
  NodeOptions options = Options();
  options.gate.callback = [&, id = member->record().id()](const Applicant& peer, auto answer) {
    judges.emplace_back([answer, admit = peer.record.id() == id] { answer(admit); });
    kept = answer;
  };
  auto node = Node::Start(options).value();
  EXPECT_TRUE(Ping(*node, member->record()).ok());
  EXPECT_TRUE(absl::IsPermissionDenied(Ping(*node, outsider->record())));
  EXPECT_EQ(node->Peers(), std::vector{member->record()});
  GateStatus status = node->gate_status();
  EXPECT_EQ(status.admitted.size(), 1);
  EXPECT_EQ((status.refusals[{"gate", "denied"}]), 1);
  node.reset();
  kept(true);
}

TEST_F(CallbackGate, TheCallbackMayDestroyTheNode) {
  std::unique_ptr<Node> node;
  NodeOptions options = Options();
  options.bootnodes = {Start(Options()).engine().record()};
  options.gate.callback = [&](const Applicant&, const auto& answer) {
    node.reset();
    answer(true);
  };
  node = Node::Start(options, loop_.get()).value();
  EXPECT_TRUE(loop_.RunUntil([&] { return node == nullptr; }));
  nodes_.clear();
  uv_run(loop_.get(), UV_RUN_DEFAULT);
}

}  // namespace
}  // namespace kadgate::test
