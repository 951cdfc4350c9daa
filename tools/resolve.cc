#include "tools/commands.h"
#include "tools/network_flags.h"
#include "tools/output.h"
#include "tools/record_input.h"
#include "tools/url_target.h"

namespace kadgate::tools {
namespace {

struct ResolveFlags {
  NetworkFlags network;
  std::string node;
};

absl::Status Resolve(const ResolveFlags& flags) {
  const auto print = [&](const Record& record, const char* /*protocol*/) {
    Print(flags.network.json ? NodeJson(record).str() : record.ToString());
  };
  if (const auto url = ParseIfUrl(flags.node)) {
    if (!url->ok()) return url->status();
    return UrlTarget<Record>::Ask(flags.network, flags.node, **url, &Node::ResolveEnode,
                                  &Node::ResolveUrl, print);
  }
  const auto id = ParseNodeId(flags.node);
  if (!id.ok()) return id.status();
  const auto known = ParseRecord(flags.node);
  const Bootnodes need = known.ok() ? Bootnodes::kOptional : Bootnodes::kRequired;
  return RunClient(flags.network, need, [&](Node& node, EventLoop& loop) {
    const auto done = [&](const absl::StatusOr<Record>& record) {
      if (record.ok()) print(*record, "discv5");
      loop.Stop(record.status());
    };
    known.ok() ? node.Resolve(*known, done) : node.Resolve(*id, done);
  });
}

}  // namespace

void AddResolve(Command parent) {
  const auto flags = std::make_shared<ResolveFlags>();
  Command command = parent.Subcommand("resolve", "Get a node's newest ENR");
  command.Text("NODE_ID", "", flags->node,
               "64 hex digits, an ENR that may be out of date, an enode:// URL or a multiaddr");
  flags->network.Declare(command);
  command.Examples(
      {"resolve enr:...", "resolve enode://...", "resolve a448f24c... --bootnodes enr:..."});
  command.Run([flags] { return Resolve(*flags); });
}

}  // namespace kadgate::tools
