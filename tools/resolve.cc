#include "tools/commands.h"
#include "tools/network_flags.h"
#include "tools/output.h"
#include "tools/record_input.h"

namespace kadgate::tools {
namespace {

struct ResolveFlags {
  NetworkFlags network;
  std::string node;
};

Callback<Record> PrintAndStop(EventLoop& loop, bool json) {
  return [&loop, json](const absl::StatusOr<Record>& record) {
    if (record.ok()) Print(json ? NodeJson(*record).str() : record->ToString());
    loop.Stop(record.status());
  };
}

absl::Status ResolveEnode(NetworkFlags network, const wire::Enode& peer) {
  network.discv4 = true;
  return RunClient(network, Bootnodes::kOptional, [&](Node& node, EventLoop& loop) {
    node.ResolveEnode(peer.ToString(), PrintAndStop(loop, network.json));
  });
}

absl::Status Resolve(const ResolveFlags& flags) {
  if (const auto enode = ParseIfEnode(flags.node)) {
    return enode->ok() ? ResolveEnode(flags.network, **enode) : enode->status();
  }
  const auto id = ParseNodeId(flags.node);
  if (!id.ok()) return id.status();
  const auto known = ParseRecord(flags.node);
  const Bootnodes need = known.ok() ? Bootnodes::kOptional : Bootnodes::kRequired;
  return RunClient(flags.network, need, [&](Node& node, EventLoop& loop) {
    const auto done = PrintAndStop(loop, flags.network.json);
    known.ok() ? node.Resolve(*known, done) : node.Resolve(*id, done);
  });
}

}  // namespace

void AddResolve(Command parent) {
  const auto flags = std::make_shared<ResolveFlags>();
  Command command = parent.Subcommand("resolve", "Get a node's newest ENR");
  command.Text("NODE_ID", "", flags->node,
               "64 hex digits, an ENR that may be out of date, or an enode:// URL");
  flags->network.Declare(command);
  command.Examples(
      {"resolve enr:...", "resolve enode://...", "resolve a448f24c... --bootnodes enr:..."});
  command.Run([flags] { return Resolve(*flags); });
}

}  // namespace kadgate::tools
