#include "tests/api/fixture.h"

namespace kadgate::test {

ApiTest::ApiTest() { uv_loop_init(&loop_); }

ApiTest::~ApiTest() {
  for (int turn = 0; turn < 10; ++turn) uv_run(&loop_, UV_RUN_NOWAIT);
  EXPECT_EQ(uv_loop_close(&loop_), 0);
}

NodeOptions ApiTest::Loopback(std::vector<Record> bootnodes) {
  return {.listen = {Endpoint::Parse("127.0.0.1:0").value()}, .bootnodes = std::move(bootnodes)};
}

absl::StatusOr<std::unique_ptr<Node>> ApiTest::TryStart(NodeOptions options) {
  if (loop() == nullptr) return Node::Start(std::move(options));
  return Node::Start(std::move(options), loop());
}

std::unique_ptr<Node> ApiTest::Start(NodeOptions options) {
  return TryStart(std::move(options)).value();
}

std::vector<std::unique_ptr<Node>> ApiTest::StartNetwork(size_t size) {
  std::vector<std::unique_ptr<Node>> nodes;
  std::vector<Record> earlier;
  while (nodes.size() < size) {
    nodes.push_back(Start(Loopback(earlier)));
    earlier.push_back(nodes.back()->record());
  }
  for (const auto& node : nodes) Await([&] { return node->Peers().size() == size - 1; });
  return nodes;
}

void ApiTest::Await(const std::function<bool()>& condition) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(1);
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) throw std::runtime_error("waited in vain");
    uv_run(&loop_, UV_RUN_NOWAIT);
    std::this_thread::sleep_for(std::chrono::microseconds(500));
  }
}

absl::StatusOr<Pong> ApiTest::Ping(Node& from, const Record& to) {
  const Result<Pong> result;
  from.Ping(to, result);
  return First(result);
}

absl::StatusOr<Bytes> ApiTest::Talk(Node& from, const Record& to, const std::string& protocol,
                                    ByteView payload, const TalkOptions& options) {
  const Result<Bytes> result;
  from.Talk(to, protocol, payload, options, result);
  return First(result);
}

}  // namespace kadgate::test
