#include "absl/strings/str_format.h"
#include "tools/commands.h"
#include "tools/network_flags.h"
#include "tools/output.h"
#include "tools/record_input.h"
#include "tools/url_target.h"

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

absl::Status PingUrl(const PingFlags& flags, const wire::NodeUrl& url) {
  const auto print = [&](const Pong& pong, const char* protocol) {
    JsonObject named;
    named.Add("id", url.id().ToString()).Add("enode", url.ToString()).Add("protocol", protocol);
    PrintPong(url.id(), std::move(named), pong, flags.network.json);
  };
  return UrlTarget<Pong>::Ask(flags.network, flags.record, url, &Node::PingEnode, &Node::PingUrl,
                              print);
}

absl::Status Ping(const PingFlags& flags) {
  if (const auto url = ParseIfUrl(flags.record)) {
    return url->ok() ? PingUrl(flags, **url) : url->status();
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
               "The node's ENR, multiaddr, or enode:// URL, which is pinged by discv4 first");
  flags->network.Declare(command);
  command.Examples(
      {"ping enr:...", "ping enode://...", "ping /dns4/boot.example/udp/9000/p2p/16Uiu2..."});
  command.Run([flags] { return Ping(*flags); });
}

}  // namespace kadgate::tools
