// The pages that programs read, apart from the metrics.

#include "tools/http/snapshot.h"
#include "tools/output.h"

namespace kadgate::tools::http {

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
  JsonObject health;
  health.Add("status", node.store_healthy() ? "ok" : "degraded")
      .Add("peers", node.Count("table_peers"))
      .Add("store_healthy", node.store_healthy())
      .Add("reachability", NameOf(node.reachability()))
      .AddRaw("addresses", JsonObject::Array(addresses));
  return health.str() + "\n";
}

std::string TableJson(const Snapshot& node) {
  std::vector<std::string> peers;
  for (const auto& [distance, entries] : node.buckets) {
    for (const Peer& peer : entries) {
      peers.push_back(NodeJson(peer.record)
                          .Add("endpoint", peer.endpoint.ToString())
                          .Add("distance", distance)
                          .str());
    }
  }
  return NodeJson(node.record).AddRaw("peers", JsonObject::Array(peers)).str() + "\n";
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
