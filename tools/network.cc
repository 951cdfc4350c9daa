#include "absl/strings/str_format.h"
#include "tools/chain/bootnodes.h"
#include "tools/commands.h"
#include "tools/output.h"

namespace kadgate::tools {
namespace {

struct NetworkShowFlags {
  ChainFlags chain;
  bool json = false;
};

JsonObject PhaseJson(const ethereum::Chain& chain, const char* layer, const std::string& fork,
                     bool current) {
  return JsonObject()
      .Add("network", chain.name)
      .Add("layer", layer)
      .Add("fork", fork)
      .Add("current", current);
}

void PrintConsensus(const ethereum::Chain& chain, uint64_t now, bool json) {
  const ethereum::ConsensusSchedule& schedule = *chain.consensus;
  if (!json) {
    Print(absl::StrFormat(
        "%s, consensus layer, with the validators root %s\n  %-14s %9s  %-23s  %-8s  digest",
        chain.name, ToHex(schedule.facts().validators_root), "fork", "epoch", "from", "version"));
  }
  for (size_t i = 0; i < schedule.phases().size(); ++i) {
    const auto& [name, epoch, start_ms, version, digest] = schedule.phases()[i];
    const bool current = i == schedule.PhaseAt(now);
    if (!json) {
      Print(absl::StrFormat("  %-14s %9d  %-23s  %s  %s%s", name, epoch, FormatUnixMs(start_ms),
                            ToHex(version), ToHex(digest), current ? "  now" : ""));
      continue;
    }
    JsonObject line = PhaseJson(chain, "consensus", name, current);
    line.Add("epoch", epoch).Add("time", start_ms / 1000).Add("version", ToHex(version));
    line.Add("digest", ToHex(digest)).Add("eth2", ToHex(schedule.ForkIdIn(i).Encode()));
    if (const auto next = schedule.NextDigestIn(i)) line.Add("nfd", ToHex(*next));
    Print(line.str());
  }
}

void PrintExecution(const ethereum::Chain& chain, uint64_t now, bool json) {
  const ethereum::ExecutionSchedule& schedule = *chain.execution;
  if (!json) {
    Print(
        absl::StrFormat("%s, execution layer, with the genesis hash %s\n  %-14s %-23s  %-8s  next",
                        chain.name, ToHex(schedule.facts().genesis_hash), "fork", "from", "hash"));
  }
  for (size_t i = 0; i < schedule.phases().size(); ++i) {
    const auto& [name, by_time, at, id] = schedule.phases()[i];
    const bool current = i == schedule.PhaseAt(now);
    const std::string from = by_time ? FormatUnixMs(std::min(at, ethereum::kNever / 1000) * 1000)
                                     : absl::StrFormat("block %d", at);
    Print(json ? PhaseJson(chain, "execution", name, current)
                     .Add(by_time ? "time" : "block", at)
                     .Add("hash", ToHex(id.hash))
                     .Add("next", id.next)
                     .Add("eth", "rlp:" + ToHex(id.Encode()))
                     .str()
               : absl::StrFormat("  %-14s %-23s  %s  %d%s", name, from, ToHex(id.hash), id.next,
                                 current ? "  now" : ""));
  }
}

void PrintBootnodes(const ChainFolder& folder) {
  if (folder.bootnode_files.empty()) Print("The folder lists no bootnodes.");
  for (const BootnodeFile& file : ReadBootnodes(folder.bootnode_files, folder.chain)) {
    for (const std::string& problem : file.list.problems) Log(LogLevel::kWarning, problem);
    Print(file.Summary());
    for (const Record& record : file.list.records) Print("  " + record.ToString());
    for (const wire::NodeUrl& url : file.list.urls) Print("  " + url.ToString());
  }
}

absl::Status ShowNetwork(const NetworkShowFlags& flags) {
  const ChainFolder folder = ChainFolder::Read(flags.chain);
  if (folder.chain.consensus) PrintConsensus(folder.chain, UnixMsNow(), flags.json);
  if (folder.chain.execution) PrintExecution(folder.chain, UnixMsNow(), flags.json);
  if (folder.status.ok() && !flags.json) PrintBootnodes(folder);
  return folder.status;
}

}  // namespace

void AddNetwork(Command parent) {
  const auto flags = std::make_shared<NetworkShowFlags>();
  Command show = parent.Subcommand("network", "Read an Ethereum network's folder")
                     .Subcommand("show", "Print its forks, digests, fork IDs and bootnodes");
  show.Text("DIR", "", flags->chain.folder, "A folder with config.yaml, genesis.json or both");
  flags->chain.Declare(show);
  show.Switch("--json", flags->json, "Print one JSON object for each fork");
  show.Examples({"network show hoodi/metadata", "network show sepolia --layer consensus"});
  show.Run([flags] { return ShowNetwork(*flags); });
}

}  // namespace kadgate::tools
