#include "absl/strings/str_format.h"
#include "tools/commands.h"
#include "tools/network_flags.h"
#include "tools/output.h"
#include "tools/record_input.h"

namespace kadgate::tools {
namespace {

struct PingFlags {
  NetworkFlags network;
  std::string record;
};

void PrintPong(const Record& peer, const Pong& pong, bool json) {
  if (json) {
    return Print(NodeJson(peer)
                     .Add("rtt_ms", Milliseconds(pong.round_trip))
                     .Add("seq", pong.record_seq)
                     .Add("observed", pong.observed.ToString())
                     .str());
  }
  Print(absl::StrFormat("pong from %s in %.2f ms: seq %d, sees us at %s", peer.id().ToString(),
                        Milliseconds(pong.round_trip), pong.record_seq, pong.observed.ToString()));
}

absl::Status Ping(const PingFlags& flags) {
  const auto peer = ParseRecord(flags.record);
  if (!peer.ok()) return peer.status();
  return RunClient(flags.network, Bootnodes::kOptional, [&](Node& node, EventLoop& loop) {
    node.Ping(*peer, [&](const absl::StatusOr<Pong>& pong) {
      if (pong.ok()) PrintPong(*peer, *pong, flags.network.json);
      loop.Stop(pong.status());
    });
  });
}

}  // namespace

void AddPing(Command parent) {
  const auto flags = std::make_shared<PingFlags>();
  Command command = parent.Subcommand("ping", "Check that a node answers");
  command.Text("RECORD", "", flags->record, "The node's record, enr:...");
  flags->network.Declare(command);
  command.Examples({"ping enr:..."});
  command.Run([flags] { return Ping(*flags); });
}

}  // namespace kadgate::tools
