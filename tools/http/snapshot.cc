#include "tools/http/snapshot.h"

namespace kadgate::tools::http {

Snapshot Snapshot::Of(Node& node, bool gated, std::chrono::system_clock::time_point started) {
  Snapshot snapshot{.record = node.record(),
                    .started = started,
                    .listening = node.listening(),
                    .addresses = node.address_status(),
                    .counters = node.Counters(),
                    .gated = gated,
                    .gate = node.gate_status(),
                    .topics = node.topic_status()};
  for (const Record& peer : node.Peers()) {
    snapshot.buckets[LogDistance(snapshot.record.id(), peer.id())].push_back(
        {peer, node.EndpointOf(peer).value_or(Endpoint())});
  }
  return snapshot;
}

Reachability Snapshot::reachability() const {
  for (const Reachability state : {Reachability::kReachable, Reachability::kUnreachable}) {
    if (std::ranges::count(addresses, state, &AddressStatus::reachability) != 0) return state;
  }
  return Reachability::kUnknown;
}

std::map<std::string, uint64_t> Snapshot::Family(const std::string& family) const {
  std::map<std::string, uint64_t> members;
  for (const auto& [name, value] : counters) {
    if (name.starts_with(family + ".")) members[name.substr(family.size() + 1)] = value;
  }
  return members;
}

}  // namespace kadgate::tools::http
