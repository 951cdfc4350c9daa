// Nodes on loopback, in either mode. Tests see the public API alone.

#ifndef KADGATE_TESTS_API_FIXTURE_H_
#define KADGATE_TESTS_API_FIXTURE_H_

#include <gtest/gtest.h>
#include <uv.h>

#include <atomic>
#include <mutex>
#include <thread>

#include "base/bytes.h"
#include "kadgate/node.h"

namespace kadgate::test {

enum class Mode { kCallersLoop, kOwnThread };

// What callbacks hand to the test, from whichever thread. Copies share the contents.
template <typename T>
class Inbox {
 public:
  void operator()(T value) const {
    const std::lock_guard lock(state_->mutex);
    state_->values.push_back(std::move(value));
  }

  std::vector<T> all() const {
    const std::lock_guard lock(state_->mutex);
    return state_->values;
  }

  size_t size() const { return all().size(); }

 private:
  struct State {
    std::mutex mutex;
    std::vector<T> values;
  };

  std::shared_ptr<State> state_ = std::make_shared<State>();
};

template <typename T>
using Result = Inbox<absl::StatusOr<T>>;

class ApiTest : public testing::TestWithParam<Mode> {
 protected:
  ApiTest();
  ~ApiTest() override;  // Fails if a handle is left on the loop.

  static NodeOptions Loopback(std::vector<Record> bootnodes = {});

  uv_loop_t* loop() { return GetParam() == Mode::kCallersLoop ? &loop_ : nullptr; }
  absl::StatusOr<std::unique_ptr<Node>> TryStart(NodeOptions options);
  std::unique_ptr<Node> Start(NodeOptions options = Loopback());

  // Each node has all the others in its table.
  std::vector<std::unique_ptr<Node>> StartNetwork(size_t size);

  // The record of a node that is gone.
  Record Departed() { return Start()->record(); }

  // Runs the loop until `condition` holds. Throws after a minute.
  void Await(const std::function<bool()>& condition);

  template <typename T>
  T First(const Inbox<T>& inbox) {
    Await([&] { return inbox.size() > 0; });
    return inbox.all().front();
  }

  absl::StatusOr<Pong> Ping(Node& from, const Record& to);
  absl::StatusOr<Bytes> Talk(Node& from, const Record& to, const std::string& protocol,
                             ByteView payload = {}, const TalkOptions& options = kPatient);

  static constexpr TalkOptions kPatient = {.timeout = std::chrono::seconds(30)};

 private:
  uv_loop_t loop_{};
};

// Runs the tests of a suite, which is an alias of ApiTest, in both modes.
#define KADGATE_IN_BOTH_MODES(Name)                                                               \
  INSTANTIATE_TEST_SUITE_P(, Name, testing::Values(Mode::kCallersLoop, Mode::kOwnThread),         \
                           [](const auto& each) {                                                 \
                             return each.param == Mode::kOwnThread ? "OwnThread" : "CallersLoop"; \
                           })

}  // namespace kadgate::test

#endif  // KADGATE_TESTS_API_FIXTURE_H_
