#include "tools/http/snapshot.h"

namespace kadgate::tools::http {

Snapshot Snapshot::Of(const Subject& subject, std::chrono::system_clock::time_point started) {
  const Node& node = subject.node;
  const Record record = node.record();
  const auto without = [&](uint8_t layer) {
    if ((ethereum::LayersOf(record) & layer) == 0) return Record(record);
    return node.RecordWithout(ethereum::KeysOf(layer)).value_or(record);
  };
  Snapshot snapshot{.record = record,
                    .consensus_record = without(ethereum::kExecution),
                    .execution_record = without(ethereum::kConsensus),
                    .forks = subject.serving.forks(),
                    .started = started,
                    .listening = node.listening(),
                    .addresses = node.address_status(),
                    .counters = node.Counters(),
                    .gated = subject.gated,
                    .gate = node.gate_status(),
                    .topics = node.topic_status()};
  for (const Record& peer : node.Peers()) {
    snapshot.buckets[LogDistance(snapshot.record.id(), peer.id())].push_back(
        {peer, node.EndpointOf(peer).value_or(Endpoint())});
  }
  return snapshot;
}

namespace {

Snapshot::PrefixShare ShareOf(const std::map<std::string, uint64_t>& largest, uint64_t all) {
  if (largest.empty()) return {};
  const auto& [prefix, count] = *largest.begin();
  return {prefix, static_cast<double>(count) / static_cast<double>(all)};
}

}  // namespace

Snapshot::PrefixShare Snapshot::LargestInPool() const {
  return ShareOf(Family("pool.largest_prefix"), Count("pool.kept"));
}

Snapshot::PrefixShare Snapshot::LargestInReplies() const {
  return ShareOf(Family("pool.most_served_prefix"), Count("pool.recent_places"));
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
