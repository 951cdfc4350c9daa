#include "absl/strings/str_format.h"
#include "base/percentile.h"
#include "crypto/random.h"
#include "tools/commands.h"
#include "tools/network_flags.h"
#include "tools/output.h"
#include "tools/record_input.h"

namespace kadgate::tools {
namespace {

constexpr int kMaxPaths = 16;
constexpr int kMaxRepeats = 1000000;

// Once a lookup has had to wait for its turn with a peer, so would the next ones, and we would be
// timing our own manners. After this long, every peer has room again.
constexpr Duration kRest = std::chrono::seconds(1);

struct LookupFlags {
  NetworkFlags network;
  std::string target = "random";
  LookupOptions options;
  int repeat = 0;
};

// Runs lookups one after another from one node, and sums them up.
class Benchmark {
 public:
  Benchmark(const LookupFlags& flags, std::function<NodeId()> next_target)
      : flags_(flags), next_target_(std::move(next_target)) {}

  void Next(Node& node, EventLoop& loop) {
    node.Lookup(next_target_(), flags_.options, [&](const absl::StatusOr<LookupResult>& result) {
      if (!result.ok() && times_.empty()) return loop.Stop(result.status());
      if (result.ok()) {
        times_.push_back(Milliseconds(result->elapsed));
        requests_ += result->requests;
        timeouts_ += result->timeouts;
      }
      const uint64_t paced = node.Counters()["requests_paced"];
      const bool waited = std::exchange(requests_paced_, paced) != paced;
      paced_ += waited ? 1 : 0;
      if (++ended_ == flags_.repeat) return loop.Stop();
      waited ? loop.After(kRest, [&] { Next(node, loop); }) : Next(node, loop);
    });
  }

  absl::Status Report() {
    if (times_.empty()) return absl::AbortedError("stopped before any lookup had ended");
    const double first = times_.front();
    const auto count = static_cast<double>(times_.size());
    const auto percentile = [&](double share) { return base::Percentile(times_, share); };
    const int failed = ended_ - static_cast<int>(times_.size());
    if (flags_.network.json) {
      JsonObject summary;
      summary.Add("lookups", ended_).Add("failed", failed).Add("first_ms", first);
      for (int percent : {50, 90, 95, 99}) {
        summary.Add(absl::StrFormat("p%d_ms", percent), percentile(percent / 100.0));
      }
      summary.Add("max_ms", percentile(1)).Add("requests_per_lookup", requests_ / count);
      Print(summary.Add("timeouts_per_lookup", timeouts_ / count).Add("paced", paced_).str());
    } else {
      Print(absl::StrFormat("lookups   %d, of which %d failed", ended_, failed));
      Print(absl::StrFormat(
          "time, ms  p50 %.1f  p90 %.1f  p95 %.1f  p99 %.1f  max %.1f  first %.1f", percentile(0.5),
          percentile(0.9), percentile(0.95), percentile(0.99), percentile(1), first));
      Print(absl::StrFormat("requests  %.1f a lookup", requests_ / count));
      Print(absl::StrFormat("timeouts  %.2f a lookup", timeouts_ / count));
      if (paced_ > 0)
        Print(absl::StrFormat("paced     %d lookups waited so as not to flood a peer", paced_));
    }
    return absl::OkStatus();
  }

 private:
  const LookupFlags& flags_;
  const std::function<NodeId()> next_target_;
  std::vector<double> times_;
  int ended_ = 0;
  int paced_ = 0;
  uint64_t requests_paced_ = 0;
  double requests_ = 0;
  double timeouts_ = 0;
};

absl::Status LookUp(const LookupFlags& flags) {
  crypto::SystemRandom random;
  std::function<NodeId()> next_target = [&] { return NodeId{random.Array<32>()}; };
  if (flags.target != "random") {
    const auto target = ParseNodeId(flags.target);
    if (!target.ok()) return target.status();
    next_target = [id = *target] { return id; };
  }
  if (flags.repeat > 0) {
    Benchmark benchmark(flags, next_target);
    const absl::Status status =
        RunClient(flags.network, Bootnodes::kRequired, [&](Node& node, EventLoop& loop) {
          loop.StopOnSignals();
          benchmark.Next(node, loop);
        });
    return status.ok() ? benchmark.Report() : status;
  }
  return RunClient(flags.network, Bootnodes::kRequired, [&](Node& node, EventLoop& loop) {
    node.Lookup(next_target(), flags.options, [&](const absl::StatusOr<LookupResult>& result) {
      loop.Stop(result.status());
      if (!result.ok()) return;
      for (const Record& record : result->closest) PrintNode(record, flags.network.json);
      Log(LogLevel::kInfo, absl::StrFormat("found %d in %.1f ms, with %d requests and %d timeouts",
                                           result->closest.size(), Milliseconds(result->elapsed),
                                           result->requests, result->timeouts));
    });
  });
}

}  // namespace

void AddLookup(Command parent) {
  const auto flags = std::make_shared<LookupFlags>();
  Command command = parent.Subcommand("lookup", "Find the 16 nodes closest to an ID");
  command.Text("NODE_ID", "", flags->target, "64 hex digits, a record, or a new ID each time");
  command.Number("--paths", flags->options.paths, 1, kMaxPaths, "Disjoint paths, against liars");
  command.Number("--repeat", flags->repeat, 1, kMaxRepeats,
                 "Run so many lookups, and print their times instead");
  flags->network.Declare(command);
  command.Examples({"lookup a448f24c... --bootnodes enr:...",
                    "lookup --repeat 100 --bootnodes bootstrap_nodes.yaml"});
  command.Run([flags] { return LookUp(*flags); });
}

}  // namespace kadgate::tools
