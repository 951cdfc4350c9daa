#include "tests/auth_plugins/support/real_host.h"

#include <stdexcept>

#include "base/check.h"

namespace kadgate::test {

using plugins::Outcome;

TestLoop::~TestLoop() {
  uv_run(&loop_, UV_RUN_NOWAIT);
  base::Check(uv_loop_close(&loop_) == 0, "closing the test's loop");
}

bool TestLoop::RunUntil(const std::function<bool()>& done, std::chrono::milliseconds limit) {
  // `done` may watch another process, and a due timer does not end libuv's wait for sockets.
  constexpr uint64_t kLookAgainMs = 5;
  io::Alarm wake(&loop_, [&wake] { wake.Start(kLookAgainMs); });
  wake.Start(kLookAgainMs);
  const auto end = std::chrono::steady_clock::now() + limit;
  while (!done()) {
    if (std::chrono::steady_clock::now() > end) return false;
    uv_run(&loop_, UV_RUN_ONCE);
  }
  return true;
}

RealHost::RealHost(TestLoop& loop, const kadgate_auth_plugin* plugin, const std::string& options,
                   plugins::Host::Options settings)
    : loop_(loop) {
  settings.on_accepted = [this](const Outcome& outcome) { accepted.push_back(outcome); };
  settings.log = [this](uint32_t level, const std::string& text) {
    if (level == KADGATE_AUTH_LOG_WARNING) warnings.push_back(text);
  };
  const auto spec = plugins::Spec::Parse(std::string(plugin->name) + ":" + options);
  if (!spec.ok()) throw std::invalid_argument(spec.status().ToString());
  auto host = plugins::Host::Create(loop.get(), *plugin, *spec, std::move(settings));
  if (!host.ok()) throw std::invalid_argument(host.status().ToString());
  host_ = *std::move(host);
}

Outcome RealHost::Await(const std::function<void(plugins::Host::Callback)>& start) {
  const auto outcomes = std::make_shared<std::vector<Outcome>>();
  start([outcomes](const Outcome& outcome) { outcomes->push_back(outcome); });
  if (!loop_.RunUntil([&] { return !outcomes->empty(); })) throw std::runtime_error("no outcome");
  return outcomes->front();
}

Outcome RealHost::Check(const std::string& target) {
  return Await([&](plugins::Host::Callback done) { host_->Check(target, std::move(done)); });
}

Outcome RealHost::Dial(const std::string& address, const std::string& expected) {
  return Await(
      [&](plugins::Host::Callback done) { host_->Dial(At(address), expected, std::move(done)); });
}

Outcome RealHost::NextAccepted() {
  if (!loop_.RunUntil([&] { return !accepted.empty(); })) throw std::runtime_error("no outcome");
  Outcome outcome = accepted.front();
  accepted.pop_front();
  return outcome;
}

}  // namespace kadgate::test
