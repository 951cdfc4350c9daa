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

void PrintPong(const NodeId& id, JsonObject peer, const Pong& pong, bool json) {
  if (json) {
    return Print(peer.Add("rtt_ms", Milliseconds(pong.round_trip))
                     .Add("seq", pong.record_seq)
                     .Add("observed", pong.observed.ToString())
                     .str());
  }
  Print(absl::StrFormat("pong from %s in %.2f ms: seq %d, sees us at %s", id.ToString(),
                        Milliseconds(pong.round_trip), pong.record_seq, pong.observed.ToString()));
}

absl::Status PingEnode(NetworkFlags network, const wire::Enode& peer) {
  network.discv4 = true;
  return RunClient(network, Bootnodes::kOptional, [&](Node& node, EventLoop& loop) {
    node.PingEnode(peer.ToString(), [&](const absl::StatusOr<Pong>& pong) {
      JsonObject named = JsonObject().Add("id", peer.id().ToString()).Add("enode", peer.ToString());
      if (pong.ok()) PrintPong(peer.id(), std::move(named), *pong, network.json);
      loop.Stop(pong.status());
    });
  });
}

absl::Status Ping(const PingFlags& flags) {
  if (const auto enode = ParseIfEnode(flags.record)) {
    return enode->ok() ? PingEnode(flags.network, **enode) : enode->status();
  }
  const auto peer = ParseRecord(flags.record);
  if (!peer.ok()) return peer.status();
  return RunClient(flags.network, Bootnodes::kOptional, [&](Node& node, EventLoop& loop) {
    node.Ping(*peer, [&](const absl::StatusOr<Pong>& pong) {
      if (pong.ok()) PrintPong(peer->id(), NodeJson(*peer), *pong, flags.network.json);
      loop.Stop(pong.status());
    });
  });
}

}  // namespace

void AddPing(Command parent) {
  const auto flags = std::make_shared<PingFlags>();
  Command command = parent.Subcommand("ping", "Check that a node answers");
  command.Text("RECORD", "", flags->record,
               "The node's ENR, or its enode:// URL to ping it by discv4");
  flags->network.Declare(command);
  command.Examples({"ping enr:...", "ping enode://..."});
  command.Run([flags] { return Ping(*flags); });
}

}  // namespace kadgate::tools
