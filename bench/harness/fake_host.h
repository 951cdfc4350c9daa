// A plug-in host with no sockets, a clock that the test moves, and randomness that it can script.

#ifndef KADGATE_BENCH_HARNESS_FAKE_HOST_H_
#define KADGATE_BENCH_HARNESS_FAKE_HOST_H_

#include <chrono>
#include <deque>
#include <functional>
#include <map>
#include <string>
#include <vector>

#include "base/bytes.h"
#include "io/plugins/address.h"
#include "io/plugins/instance.h"

namespace kadgate::test {

// Throws on anything but IP:PORT.
plugins::Address At(const std::string& text);

class FakeHost;

struct FakeLink {
  // Events for the plug-in. Each is dropped once the link has closed.
  void Receive(ByteView bytes);
  void ReceiveBytewise(ByteView bytes);
  void Answer(const std::vector<kadgate_auth_dns_record>& records, const char* error = "");
  void HangUp(const char* why = "closed");

  // All that was sent since the last call, joined.
  Bytes Take();

  FakeHost* host = nullptr;
  plugins::LinkId id = 0;
  plugins::Address remote{};
  void* connection = nullptr;

  std::deque<Bytes> sent;                                // One entry for each send.
  std::deque<std::pair<uint32_t, std::string>> queries;  // Answer() takes the first.
  uint64_t timer_ns = 0;
  std::string principal;  // Of the last pass.
  Bytes evidence;
  std::string reason;  // Of a refusal that was the first verdict.
  std::string detail;
  plugins::HostPort located;
  bool closed = false;
};

class FakeHost final : public plugins::Services {
 public:
  FakeHost() = default;

  // Throws unless Start succeeds.
  FakeHost(const kadgate_auth_plugin* plugin, const std::string& options);
  ~FakeHost() override;

  // `options` is what follows "NAME:" in a SPEC. Starting again is a restart: `state` stays.
  absl::Status Start(const kadgate_auth_plugin* plugin, const std::string& options);
  plugins::CommandResult Command(const kadgate_auth_plugin* plugin, const std::string& options,
                                 const std::vector<std::string>& arguments);

  plugins::Instance& instance() { return *instance_; }

  FakeLink& Dial(const std::string& expected = "", const std::string& target = "",
                 const std::string& remote = "127.0.0.1:4000");
  FakeLink& Accept(const std::string& remote = "127.0.0.1:5000");
  FakeLink& Locate(const std::string& target);

  // Moves both clocks, and fires the timers that fall due. It applies none of the host's limits.
  void Advance(std::chrono::nanoseconds duration);

  // Delivers `closed` for the links that the plug-in has closed. Every event above ends with it.
  void Settle();

  uint64_t now_ns = 1'000'000'000;
  int64_t wall_ms = Services::WallMs();
  std::deque<uint8_t> scripted_random;  // Handed out first; the real generator follows.
  std::vector<std::string> warnings;
  std::vector<FakeLink*> sides;
  std::map<Bytes, std::pair<Bytes, int64_t>> state;
  bool store_fails = false;

 private:
  FakeLink& Add(const plugins::Address& remote);
  FakeLink& Open(kadgate_auth_link_info info);
  FakeLink& Get(plugins::LinkId id) { return links_.at(id - 1); }
  void Stop();

  uint64_t MonotonicNs() override { return now_ns; }
  int64_t WallMs() override { return wall_ms; }
  void Random(std::span<uint8_t> out) override;
  void Log(uint32_t level, const std::string& text) override;
  void Send(plugins::LinkId id, ByteView bytes) override;
  void SetTimer(plugins::LinkId id, uint64_t deadline_ns) override;
  void Pass(plugins::LinkId id, const std::string& principal, ByteView evidence) override;
  void Refuse(plugins::LinkId id, const std::string& reason, const std::string& detail) override;
  void Close(plugins::LinkId id) override { Get(id).closed = true; }
  plugins::LinkId OpenSide(const plugins::Address* remote, void* connection) override;
  void Resolve(plugins::LinkId id, uint32_t type, const std::string& name) override;
  void Located(plugins::LinkId id, const std::string& host, uint16_t port) override;
  std::optional<Bytes> Load(ByteView key) override;
  bool Store(ByteView key, ByteView value, int64_t expires_ms) override;

  std::unique_ptr<plugins::Instance> instance_;
  std::deque<FakeLink> links_;
  bool stopping_ = false;
};

// Carries each side's sends to the other, and then its hang-up, until both are quiet.
void Pump(FakeLink& a, FakeLink& b);

// A whole admission without the gate: `verifier` dials `prover`, then screens and verifies its
// proof. Returns the reason for a refusal, or "" and the binding.
std::string Admit(FakeHost& verifier, FakeHost& prover, plugins::Binding* binding = nullptr);

}  // namespace kadgate::test

#endif  // KADGATE_BENCH_HARNESS_FAKE_HOST_H_
