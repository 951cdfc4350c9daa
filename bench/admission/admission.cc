// What an admission costs with each plug-in, and what the gate adds to an admitted peer's requests.

#include <benchmark/benchmark.h>
#include <uv.h>

#include <ctime>
#include <filesystem>

#include "api/core.h"
#include "base/check.h"
#include "base/percentile.h"
#include "bench/members/kit.h"
#include "bench/sim/network.h"
#include "dht/admission/controller.h"

namespace kadgate {
namespace {

using namespace std::chrono_literals;

double Seconds(clockid_t clock) {
  timespec now{};
  clock_gettime(clock, &now);
  return now.tv_sec + now.tv_nsec * 1e-9;
}

std::unique_ptr<api::Core> StartMember(const members::Kit& kit, const std::string& folder,
                                       int index, uv_loop_t* loop) {
  NodeOptions options;
  options.listen = {Endpoint::Parse("127.0.0.1:0").value_or(Endpoint())};
  options.gate.specs = {Spec(kit, kit.member(folder, index) + ",listen=127.0.0.1:0")};
  options.gate.linked_plugins = {kit.plugin()};
  const api::Tuning quiet{.adjust = [](dht::Config& config) { config.maintain_table = false; }};
  return api::Core::Start(options, loop, quiet).value();
}

// A node that has just started admits a member over loopback: the discv5 handshake, the binding and
// the native handshake. Both nodes run on this thread, so each figure includes both sides' work.
void Admission(benchmark::State& state, const members::Kit& kit) {
  std::string folder = std::filesystem::temp_directory_path() / "kadgate-XXXXXX";
  base::Check(mkdtemp(folder.data()) != nullptr, "making a temporary folder");
  kit.prepare(folder, 2);
  uv_loop_t loop;
  uv_loop_init(&loop);
  std::vector<double> latencies;
  double cpu = 0;
  auto prover = StartMember(kit, folder, 1, &loop);
  const dht::Contact contact{prover->engine().record(), prover->listening().front()};
  while (state.KeepRunning()) {
    const auto verifier = StartMember(kit, folder, 0, &loop);
    uv_run(&loop, UV_RUN_NOWAIT);
    const double start = Seconds(CLOCK_MONOTONIC);
    const double start_cpu = Seconds(CLOCK_THREAD_CPUTIME_ID);
    verifier->engine().gate().Admit(contact, [&](const std::optional<dht::Admitted>& admitted) {
      base::Check(admitted.has_value(), "admitting a member");
      latencies.push_back(Seconds(CLOCK_MONOTONIC) - start);
      uv_stop(&loop);
    });
    uv_run(&loop, UV_RUN_DEFAULT);
    for (int turn = 0; turn < 4; ++turn) uv_run(&loop, UV_RUN_NOWAIT);  // Closing costs too.
    cpu += Seconds(CLOCK_THREAD_CPUTIME_ID) - start_cpu;
    state.SetIterationTime(latencies.back());
  }
  prover.reset();
  uv_run(&loop, UV_RUN_DEFAULT);
  uv_loop_close(&loop);
  std::filesystem::remove_all(folder);
  state.counters["median_ms"] = 1e3 * base::Percentile(latencies, 0.5);
  state.counters["p90_ms"] = 1e3 * base::Percentile(latencies, 0.9);
  state.counters["per_cpu_second"] = latencies.size() / cpu;
}

// A node with a table of 200 peers, and one of their requests as it arrives.
class Server {
 public:
  Server(bool gated, bool find_node) {
    host_ = &network_.Add({.config = {.maintain_table = false, .is_private = gated}});
    if (gated) {
      const GateOptions all{.callback = [](const Applicant&, const auto& answer) { answer(true); }};
      host_->Attach(std::make_shared<dht::AdmissionController>(
          host_->engine(), std::vector<dht::Authenticator*>(), all));
    }
    sim::Host* peer = nullptr;
    for (int i = 0; i < 200; ++i) {
      peer = &network_.Add({.config = {.maintain_table = false}});
      host_->engine().client().Ping(peer->contact(), {}, [](const auto&) {});
    }
    network_.clock().RunFor(1s);
    base::Check(host_->engine().gate().Passes(peer->contact()), "admitting the asker");
    network_.tap = [this](const sim::Datagram& datagram) {
      if (request_.payload.empty()) request_ = datagram;
      return false;
    };
    dht::Client& client = peer->engine().client();
    find_node ? client.FindNode(host_->contact(), {256}, {}, [](const auto&) {})
              : client.Ping(host_->contact(), {}, [](const auto&) {});
    from_ = peer->endpoint();
  }

  double SecondsPerRequest() {
    constexpr int kRequests = 500;
    const uint64_t served = host_->engine().stats().requests_served;
    const double start = Seconds(CLOCK_THREAD_CPUTIME_ID);
    for (int i = 0; i < kRequests; ++i) host_->engine().Receive(from_, request_.payload);
    const double elapsed = Seconds(CLOCK_THREAD_CPUTIME_ID) - start;
    base::Check(host_->engine().stats().requests_served == served + kRequests, "serving");
    return elapsed / kRequests;
  }

 private:
  struct LanNetwork : sim::Network {
    LanNetwork() { lan_addresses = true; }  // Which the rate limits pass over.
  };

  LanNetwork network_;
  sim::Host* host_ = nullptr;
  Endpoint from_;
  sim::Datagram request_;
};

// A private node against an ungated one, in alternating batches. It is the engine's time alone:
// with the system calls that a real request also needs, the gate's share is smaller.
void AdmittedRequest(benchmark::State& state, bool find_node) {
  Server open(false, find_node);
  Server gated(true, find_node);
  std::vector<double> open_times;
  std::vector<double> gated_times;
  while (state.KeepRunning()) {
    open_times.push_back(open.SecondsPerRequest());
    gated_times.push_back(gated.SecondsPerRequest());
  }
  const double base = base::Percentile(open_times, 0.5);
  state.counters["ungated_ns"] = 1e9 * base;
  state.counters["private_ns"] = 1e9 * base::Percentile(gated_times, 0.5);
  state.counters["extra_percent"] = 100 * (base::Percentile(gated_times, 0.5) / base - 1);
}

BENCHMARK_CAPTURE(AdmittedRequest, Ping, false)->Iterations(300)->Unit(benchmark::kMillisecond);
BENCHMARK_CAPTURE(AdmittedRequest, FindNode, true)->Iterations(300)->Unit(benchmark::kMillisecond);

}  // namespace
}  // namespace kadgate

int main(int argc, char** argv) {
  for (const kadgate::members::Kit& kit : kadgate::members::Kits()) {
    benchmark::RegisterBenchmark((std::string("Admission/") + kit.label).c_str(),
                                 kadgate::Admission, kit)
        ->Iterations(300)
        ->UseManualTime()
        ->Unit(benchmark::kMillisecond);
  }
  benchmark::Initialize(&argc, argv);
  benchmark::RunSpecifiedBenchmarks();
  benchmark::Shutdown();
}
