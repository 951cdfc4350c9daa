#include <set>

#include "absl/strings/match.h"
#include "absl/strings/str_format.h"
#include "crypto/random.h"
#include "tools/commands.h"
#include "tools/lookup/series.h"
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
  std::string truth;
  std::string report;
};

// Runs lookups one after another from one node.
class Benchmark {
 public:
  Benchmark(const LookupFlags& flags, std::function<NodeId()> next_target, LookupSeries& series)
      : flags_(flags), next_target_(std::move(next_target)), series_(series) {}

  void Next(Node& node, EventLoop& loop) {
    const NodeId target = next_target_();
    node.TraceLookup(
        target, flags_.options, [&, target](const absl::StatusOr<TracedLookup>& lookup) {
          if (!lookup.ok() && series_.times().empty()) return loop.Stop(lookup.status());
          const uint64_t paced = node.Counters()["requests_paced"];
          const bool waited = std::exchange(requests_paced_, paced) != paced;
          series_.Add(target, node.record().id(), lookup.ok() ? &*lookup : nullptr, waited);
          if (series_.ended() >= flags_.repeat) return loop.Stop();
          waited ? loop.After(kRest, [&] { Next(node, loop); }) : Next(node, loop);
        });
  }

 private:
  const LookupFlags& flags_;
  const std::function<NodeId()> next_target_;
  LookupSeries& series_;
  uint64_t requests_paced_ = 0;
};

// A list with a node missing would call right answers wrong, so a bad entry is an error.
absl::StatusOr<std::vector<NodeId>> ReadTruth(const std::string& file) {
  std::set<NodeId> ids;
  if (file.empty()) return std::vector<NodeId>();
  RecordList list;
  const absl::Status status = list.Read(file, Crawled::kLive);
  if (!status.ok()) list.problems.emplace_back(status.message());
  if (list.records.empty()) list.problems.push_back(file + " holds no record");
  if (!list.problems.empty())
    return absl::InvalidArgumentError("--truth: " + list.problems.front());
  for (const Record& record : list.records) ids.insert(record.id());
  return std::vector(ids.begin(), ids.end());
}

absl::Status Measure(const LookupFlags& flags, const std::function<NodeId()>& next_target) {
  const auto truth = ReadTruth(flags.truth);
  if (!truth.ok()) return truth.status();
  if (!flags.report.empty()) {
    if (absl::Status status = CheckReplaceable(flags.report); !status.ok()) return status;
    if (!absl::EndsWithIgnoreCase(flags.report, ".html") &&
        !absl::EndsWithIgnoreCase(flags.report, ".htm")) {
      return absl::InvalidArgumentError("--report: end the name in .html");
    }
  }
  LookupSeries series(*truth);
  Benchmark benchmark(flags, next_target, series);
  absl::Status status =
      RunClient(flags.network, Bootnodes::kRequired, [&](Node& node, EventLoop& loop) {
        loop.StopOnSignals();
        benchmark.Next(node, loop);
      });
  if (!status.ok()) return status;
  if (series.times().empty()) return absl::AbortedError("stopped before any lookup had ended");
  if (flags.network.json) {
    Print(series.ToJson());
  } else {
    for (const auto& [name, value] : series.Lines()) Print(absl::StrFormat("%-9s %s", name, value));
  }
  return flags.report.empty() ? absl::OkStatus()
                              : ReplaceFile(flags.report, FormatLookupReport(series));
}

absl::Status LookUp(const LookupFlags& flags) {
  crypto::SystemRandom random;
  std::function<NodeId()> next_target = [&] { return NodeId{random.Array<32>()}; };
  if (flags.target != "random") {
    const auto target = ParseNodeId(flags.target);
    if (!target.ok()) return target.status();
    next_target = [id = *target] { return id; };
  }
  if (flags.repeat > 0 || !flags.truth.empty() || !flags.report.empty())
    return Measure(flags, next_target);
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
  command.Text("NODE_ID", "", flags->target,
               "The target: 64 hex digits, an ENR, or `random` for a new ID in each lookup");
  command.Number("--paths", flags->options.paths, 1, kMaxPaths,
                 "Search along this many disjoint paths, which dishonest nodes find harder to "
                 "mislead");
  command.Number("--repeat", flags->repeat, 1, kMaxRepeats,
                 "Run this many lookups, and print their times in place of the nodes");
  command.Text("--truth", "FILE", flags->truth,
               "Check each result against this list of all live nodes, as from `devnet "
               "--records`, and print how many were exact");
  command.Text("--report", "FILE.html", flags->report,
               "Also write a web page with charts of the times and of one lookup's requests");
  flags->network.Declare(command);
  command.Examples({"lookup a448f24c... --bootnodes enr:...",
                    "lookup --repeat 100 --bootnodes bootstrap_nodes.yaml"});
  command.Run([flags] { return LookUp(*flags); });
}

}  // namespace kadgate::tools
