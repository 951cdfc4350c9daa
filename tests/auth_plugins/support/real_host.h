// The product's plug-in host on real sockets, driven step by step from a test.

#ifndef KADGATE_TESTS_AUTH_PLUGINS_SUPPORT_REAL_HOST_H_
#define KADGATE_TESTS_AUTH_PLUGINS_SUPPORT_REAL_HOST_H_

#include <uv.h>

#include <chrono>
#include <functional>

#include "bench/harness/fake_host.h"
#include "io/plugins/host.h"

namespace kadgate::test {

// Declare it before whatever runs on it. It aborts if a handle is left open.
class TestLoop {
 public:
  TestLoop() { uv_loop_init(&loop_); }
  TestLoop(const TestLoop&) = delete;
  TestLoop& operator=(const TestLoop&) = delete;
  ~TestLoop();

  uv_loop_t* get() { return &loop_; }

  // Returns whether `done` came true in time.
  bool RunUntil(const std::function<bool()>& done,
                std::chrono::milliseconds limit = std::chrono::seconds(30));

 private:
  uv_loop_t loop_{};
};

class RealHost {
 public:
  // `options` is what follows "NAME:" in a SPEC. Throws if the plug-in does not start.
  RealHost(TestLoop& loop, const kadgate_auth_plugin* plugin, const std::string& options,
           plugins::Host::Options settings = {});

  plugins::Host* operator->() { return host_.get(); }

  // "127.0.0.1:PORT" of its listener.
  std::string target() const { return "127.0.0.1:" + std::to_string(host_->port()); }

  // Each runs the loop until there is an outcome.
  plugins::Outcome Check(const std::string& target);
  plugins::Outcome Dial(const std::string& address, const std::string& expected = "");
  plugins::Outcome NextAccepted();

  std::deque<plugins::Outcome> accepted;
  std::vector<std::string> warnings;

 private:
  plugins::Outcome Await(const std::function<void(plugins::Host::Callback)>& start);

  TestLoop& loop_;
  std::unique_ptr<plugins::Host> host_;
};

}  // namespace kadgate::test

#endif  // KADGATE_TESTS_AUTH_PLUGINS_SUPPORT_REAL_HOST_H_
