// The pages that programs read, apart from the metrics.

#include "tools/http/chain_status.h"
#include "tools/output.h"

namespace kadgate::tools::http {
namespace {

std::string TextOrNull(const std::string& text) {
  return text.empty() ? "null" : JsonObject::Quote(text);
}

std::string NumberOrNull(const std::optional<uint64_t>& number) {
  return number ? std::to_string(*number) : "null";
}

std::string ForkJson(const PeerFork& fork, const ForkReader& forks) {
  if (fork.state == ForkState::kNone) return "null";
  const ForkName name = forks.NameOf(fork);
  return JsonObject()
      .Add("layer", fork.layer_name())
      .Add("id", ToHex(fork.id))
      .AddRaw("network", TextOrNull(name.network))
      .AddRaw("name", TextOrNull(name.fork))
      .Add("state", fork.state_name())
      .str();
}

JsonObject PeerObject(const Peer& peer, const ForkReader& forks) {
  const std::optional<Record>& record = peer.record;
  JsonObject object;
  object.Add("id", peer.id.ToString())
      .AddRaw("record", TextOrNull(record ? record->ToString() : ""))
      .Add("endpoint", peer.endpoint.ToString())
      .AddRaw("fork", ForkJson(record ? forks.Read(*record) : PeerFork(), forks))
      .AddRaw("client", TextOrNull(record ? ClientOf(*record) : ""));
  return object;
}

std::string RoutingTableJson(const Snapshot& node, const std::vector<Peer>& entries) {
  const ForkReader forks(node.chain, node.unix_ms);
  std::vector<std::string> peers;
  peers.reserve(entries.size());
  for (const Peer& peer : entries) {
    peers.push_back(
        PeerObject(peer, forks).Add("distance", LogDistance(node.record.id(), peer.id)).str());
  }
  return NodeJson(node.record).AddRaw("peers", JsonObject::Array(peers)).str() + "\n";
}

std::string NextForkJson(const std::optional<NextFork>& next) {
  if (!next) return "null";
  return JsonObject()
      .Add("name", next->name)
      .Add("id", next->id)
      .AddRaw("time", next->unix_ms ? std::to_string(*next->unix_ms / 1000) : "null")
      .AddRaw("epoch", NumberOrNull(next->epoch))
      .AddRaw("block", NumberOrNull(next->block))
      .str();
}

std::string ChainJson(const ChainStatus& chain) {
  std::vector<std::string> layers;
  layers.reserve(chain.layers.size());
  for (const LayerStatus& each : chain.layers) {
    layers.push_back(JsonObject()
                         .Add("layer", each.current.layer)
                         .Add("fork", each.current.fork)
                         .Add("id", each.current.id)
                         .Add("current_nodes", each.current_nodes)
                         .AddRaw("next_fork", NextForkJson(each.next))
                         .str());
  }
  return JsonObject()
      .Add("name", chain.name)
      .Add("nodes", chain.nodes)
      .Add("discv4_only_nodes", chain.discv4_only_nodes)
      .AddRaw("layers", JsonObject::Array(layers))
      .str();
}

// `prefix` is that of the protocol's counters.
std::string TableSizeJson(const Snapshot& node, const std::string& prefix) {
  return JsonObject()
      .Add("peers", node.Count(prefix + "table_peers"))
      .Add("silent_peers", node.Count(prefix + "table_silent_peers"))
      .str();
}

}  // namespace

std::string RecordText(const Snapshot& node) { return node.record.ToString() + "\n"; }

// With no line end, since scripts put the whole body into a client's flag.
std::string ConsensusRecordText(const Snapshot& node) { return node.consensus_record.ToString(); }
std::string ExecutionRecordText(const Snapshot& node) { return node.execution_record.ToString(); }

std::string EnodeText(const Snapshot& node) {
  return node.has_discv4() ? node.record.EnodeUrl().value_or("") : "";
}

std::string PlainEnodeText(const Snapshot& node) {
  return node.has_discv4() ? PlainEnodeUrl(node.record).value_or("") : "";
}

std::string HealthJson(const Snapshot& node) {
  std::vector<std::string> addresses;
  for (const AddressStatus& each : node.addresses) {
    JsonObject object;
    object.Add("family", FamilyOf(each));
    object.AddRaw("advertised",
                  each.advertised ? JsonObject::Quote(each.advertised->ToString()) : "null");
    object.Add("source", kSourceNames.at(static_cast<size_t>(each.source)));
    addresses.push_back(
        object.Add("reachability", NameOf(each.reachability)).Add("summary", each.summary).str());
  }
  std::vector<std::string> warnings;
  std::ranges::transform(node.warnings, std::back_inserter(warnings), JsonObject::Quote);
  // Warnings leave the status alone. Other hosts can cause them, and a restart would mend none.
  JsonObject health;
  health.Add("status", node.store_healthy() ? "ok" : "degraded")
      .Add("peers", node.CountPeers())
      .Add("store_healthy", node.store_healthy())
      .Add("reachability", NameOf(node.reachability()))
      .AddRaw("addresses", JsonObject::Array(addresses))
      .AddRaw("warnings", JsonObject::Array(warnings))
      .AddRaw("discv5", TableSizeJson(node, ""));
  if (node.has_discv4()) health.AddRaw("discv4", TableSizeJson(node, "discv4."));
  if (const auto chain = ChainStatus::Of(node)) health.AddRaw("chain", ChainJson(*chain));
  return health.str() + "\n";
}

std::string TableJson(const Snapshot& node) { return RoutingTableJson(node, node.Discv5Peers()); }

std::string Discv4TableJson(const Snapshot& node) {
  return node.has_discv4() ? RoutingTableJson(node, node.discv4_peers) : "";
}

std::string PeerJson(const Peer& peer, const ForkReader& forks) {
  return PeerObject(peer, forks).str();
}

std::string PoolJson(size_t total, const std::vector<std::string>& peers, const std::string& next) {
  JsonObject page;
  page.Add("total", total)
      .AddRaw("next", TextOrNull(next))
      .AddRaw("peers", JsonObject::Array(peers));
  return page.str() + "\n";
}

std::string AdmissionsJson(const Snapshot& node) {
  std::vector<std::string> admitted;
  for (const Applicant& peer : node.gate.admitted) {
    JsonObject principals;
    for (const auto& [plugin, principal] : peer.principals) principals.Add(plugin, principal);
    admitted.push_back(NodeJson(peer.record)
                           .Add("endpoint", peer.endpoint.ToString())
                           .AddRaw("principals", principals.str())
                           .str());
  }
  std::vector<std::string> refusals;
  refusals.reserve(node.gate.refusals.size());
  for (const auto& [kind, count] : node.gate.refusals) {
    refusals.push_back(JsonObject()
                           .Add("plugin", kind.first)
                           .Add("reason", kind.second)
                           .Add("count", count)
                           .str());
  }
  JsonObject gate;
  gate.Add("gated", node.gated)
      .Add("in_progress", node.gate.in_progress)
      .Add("admissions", node.gate.admissions)
      .AddRaw("admitted", JsonObject::Array(admitted))
      .AddRaw("refusals", JsonObject::Array(refusals));
  return gate.str() + "\n";
}

}  // namespace kadgate::tools::http
