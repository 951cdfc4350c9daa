#include <sys/resource.h>

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/time/time.h"
#include "base/files.h"
#include "tools/commands.h"
#include "tools/devnet/network.h"
#include "tools/entry_flags.h"
#include "tools/network_flags.h"
#include "tools/output.h"

namespace kadgate::tools {
namespace {

constexpr int kMaxNodes = 20000;

// Every packet is held for its delay, so this bounds the memory too.
constexpr Duration kLongestDelay = std::chrono::seconds(10);

struct DevnetFlags {
  NetworkFlags network;
  EntryFlags entries;
  int nodes = 16;
  std::string records_file;
  std::string round_trip = "0";
  std::string jitter = "0";
  std::string loss = "0";
  std::string dead = "0";
  std::string entry_for_some;
  bool frozen = false;
  int seed = -1;
};

absl::Status ReadShare(const std::string& flag, const std::string& text, double& share) {
  const bool percent = text.ends_with('%');
  if (absl::SimpleAtod(text.substr(0, text.size() - percent), &share)) {
    share /= percent ? 100 : 1;
    if (share >= 0 && share < 1) return absl::OkStatus();
  }
  return absl::InvalidArgumentError(flag + ": \"" + Printable(text) +
                                    "\" is not a share from 0 to below 1, such as 0.05 or 5%");
}

// A bare number would be seconds, and is more likely meant as milliseconds.
absl::Status ReadDelay(const std::string& flag, const std::string& text, Duration& delay) {
  absl::Duration time;
  const bool parsed = absl::ParseDuration(text, &time);
  delay = absl::ToChronoMicroseconds(time);
  if (parsed && delay >= Duration() && delay <= kLongestDelay) return absl::OkStatus();
  return absl::InvalidArgumentError(flag + ": \"" + Printable(text) +
                                    "\" is not a time of up to 10s with its unit, such as 50ms");
}

absl::Status ReadEntries(const DevnetFlags& flags, DevnetPlan& plan) {
  auto values = flags.entries.Parse();
  if (!values.ok()) return values.status();
  plan.first.values = *std::move(values);
  if (flags.entry_for_some.empty()) return absl::OkStatus();
  const size_t colon = flags.entry_for_some.find(':');
  absl::Status status =
      ReadShare("--enr-for", flags.entry_for_some.substr(0, colon), plan.some_share);
  const auto some = EntryFlags{{flags.entry_for_some.substr(colon + 1)}}.Parse();
  if (some.ok()) plan.some_values = *some;
  status.Update(some.status());
  return status;
}

absl::StatusOr<DevnetPlan> PlanFrom(const DevnetFlags& flags) {
  auto options = flags.network.ToOptions();
  if (!options.ok()) return options.status();
  DevnetPlan plan{.first = *std::move(options), .nodes = flags.nodes, .frozen = flags.frozen};
  if (flags.seed >= 0) plan.seed = flags.seed;
  absl::Status status = ReadShare("--dead", flags.dead, plan.dead);
  status.Update(ReadShare("--loss", flags.loss, plan.line.loss));
  status.Update(ReadDelay("--rtt", flags.round_trip, plan.line.round_trip));
  status.Update(ReadDelay("--jitter", flags.jitter, plan.line.jitter));
  status.Update(ReadEntries(flags, plan));
  if (!status.ok()) return status;
  if (flags.frozen && (!plan.first.gate.specs.empty() || HasBootnodes(plan.first))) {
    return absl::InvalidArgumentError(
        "--frozen nodes list nobody new, so they cannot have --gate or --bootnodes");
  }
  return plan;
}

absl::Status AllowFiles(const DevnetPlan& plan) {
  constexpr size_t kOtherFiles = 16;
  rlimit files{};
  if (getrlimit(RLIMIT_NOFILE, &files) != 0) return absl::OkStatus();
  files.rlim_cur = files.rlim_max;
  setrlimit(RLIMIT_NOFILE, &files);
  if (plan.nodes * plan.first.listen.size() + kOtherFiles <= files.rlim_max)
    return absl::OkStatus();
  return absl::ResourceExhaustedError(
      absl::StrCat("--nodes: each needs a socket, and this process may open only ", files.rlim_max,
                   " files; raise `ulimit -Hn`"));
}

absl::Status Announce(const DevnetFlags& flags, const std::vector<Record>& live) {
  if (!flags.records_file.empty()) {
    std::string lines;
    for (const Record& record : live) absl::StrAppend(&lines, record.ToString(), "\n");
    const absl::Status status =
        base::WriteFileAtomically(flags.records_file, lines, base::IfExists::kReplace, 0644);
    if (!status.ok()) return absl::InvalidArgumentError(status.message());
  }
  Print(flags.network.json ? NodeJson(live.front()).str() : live.front().ToString());
  const size_t dead = flags.nodes - live.size();
  Log(LogLevel::kInfo,
      absl::StrCat(live.size(), " nodes are serving",
                   dead > 0 ? absl::StrCat(", and ", dead, " are listed but dead") : ""));
  return absl::OkStatus();
}

absl::Status ServeDevnet(DevnetFlags& flags) {
  if (flags.network.listen.empty()) flags.network.listen = {"127.0.0.1:0"};
  auto plan = PlanFrom(flags);
  if (!plan.ok()) return plan.status();
  if (absl::Status status = AllowFiles(*plan); !status.ok()) return status;
  EventLoop loop;
  loop.StopOnSignals();
  Devnet devnet(*std::move(plan), loop, [&](const std::vector<Record>& live) {
    if (const absl::Status status = Announce(flags, live); !status.ok()) loop.Stop(status);
  });
  if (absl::Status status = devnet.Start(); !status.ok()) return status;
  return loop.Run();
}

}  // namespace

void AddDevnet(Command parent) {
  const auto flags = std::make_shared<DevnetFlags>();
  Command command = parent.Subcommand("devnet", "Run a whole network on 127.0.0.1, in one process");
  command.Details("The first line of output is an ENR to join it through.");
  command.Number("--nodes", flags->nodes, 1, kMaxNodes,
                 "How many nodes, including those of --dead");
  command.Text("--records", "FILE", flags->records_file,
               "Write every live node's ENR to this file");
  command.Text("--rtt", "DURATION", flags->round_trip, "The round-trip time to any node");
  command.Text("--jitter", "DURATION", flags->jitter,
               "Delay each packet at random by up to this much more");
  command.Text("--loss", "SHARE", flags->loss,
               "The share of packets lost in each direction, as 0.05 or 5%");
  command.Text("--dead", "SHARE", flags->dead,
               "The share of nodes that are in routing tables but never answer");
  command.Switch("--frozen", flags->frozen,
                 "Add no new peers to the routing tables, so that every client meets the same "
                 "network");
  command.Number("--seed", flags->seed, 0, INT32_MAX,
                 "Make the same keys and routing tables in every run with this seed");
  flags->entries.Declare(command);
  command.Text("--enr-for", "SHARE:KEY=VALUE", flags->entry_for_some,
               "Add an entry to the ENRs of this share of the nodes");
  flags->network.DeclareTopicScheme(command);
  flags->network.Declare(command);
  command.Examples(
      {"devnet --nodes 50",
       "devnet --nodes 2000 --rtt 50ms --loss 0.05 --dead 0.2 --frozen --records live.txt",
       "devnet --gate 'ed25519-quic:key-dir=keys/{n},listen=127.0.0.1:0'"});
  command.Run([flags] { return ServeDevnet(*flags); });
}

}  // namespace kadgate::tools
