#include "tools/http/snapshot.h"

#include "tools/output.h"

namespace kadgate::tools::http {

Peer Peer::Of(const Node& node, const Record& record) {
  return {record.id(), node.EndpointOf(record).value_or(Endpoint()), record};
}

std::vector<Record> FirstById(const std::vector<Record>& records, size_t count) {
  // With the start of each ID at hand, few comparisons have to follow a pointer.
  std::vector<std::pair<uint64_t, const Record*>> keys;
  keys.reserve(records.size());
  for (const Record& record : records) {
    keys.emplace_back(LoadBigEndian(ByteView(record.id().bytes).first(8)), &record);
  }
  const auto lower = [](const auto& a, const auto& b) {
    return a.first != b.first ? a.first < b.first : a.second->id() < b.second->id();
  };
  if (count < keys.size()) {
    std::ranges::nth_element(keys, keys.begin() + static_cast<ptrdiff_t>(count), lower);
    keys.resize(count);
  }
  std::ranges::sort(keys, lower);
  std::vector<Record> first;
  first.reserve(keys.size());
  for (const auto& [start, record] : keys) first.push_back(*record);
  return first;
}

Snapshot Snapshot::Of(const Subject& subject, History& history) {
  const Node& node = subject.node;
  const Record record = node.record();
  const auto without = [&](uint8_t layer) {
    if ((ethereum::LayersOf(record) & layer) == 0) return Record(record);
    return node.RecordWithout(ethereum::KeysOf(layer)).value_or(record);
  };
  Snapshot snapshot{.source = &node,
                    .record = record,
                    .consensus_record = without(ethereum::kExecution),
                    .execution_record = without(ethereum::kConsensus),
                    .chain = subject.serving.chain(),
                    .forks = subject.serving.forks(),
                    .unix_ms = UnixMsNow(),
                    .history = &history,
                    .listening = node.listening(),
                    .addresses = node.address_status(),
                    .counters = node.Counters(),
                    .gated = subject.gated,
                    .gate = node.gate_status(),
                    .topics = node.topic_status(),
                    .warnings = node.Warnings()};
  for (const Record& peer : node.Peers()) {
    snapshot.buckets[LogDistance(snapshot.record.id(), peer.id())].push_back(Peer::Of(node, peer));
  }
  for (const auto& [id, endpoint, its_record] : node.Discv4Peers()) {
    snapshot.discv4_peers.push_back({id, endpoint, its_record});
  }
  std::ranges::sort(snapshot.discv4_peers, {}, &Peer::id);
  std::ranges::move(subject.serving.warnings(), std::back_inserter(snapshot.warnings));
  std::ranges::move(OutputTroubles(), std::back_inserter(snapshot.warnings));
  if (!snapshot.store_healthy()) {
    snapshot.warnings.emplace_back("The data directory cannot be written. The log has the cause.");
  }
  if (snapshot.reachability() == Reachability::kUnreachable) {
    const auto family = std::ranges::find(snapshot.addresses, Reachability::kUnreachable,
                                          &AddressStatus::reachability);
    snapshot.warnings.push_back("Strangers cannot reach this node. " + family->summary);
  }
  return snapshot;
}

std::vector<Peer> Snapshot::Discv5Peers() const {
  std::vector<Peer> peers;
  for (const auto& [distance, entries] : buckets) {
    peers.insert(peers.end(), entries.begin(), entries.end());
  }
  return peers;
}

uint64_t Snapshot::CountPeers() const {
  const auto discv4_only = std::ranges::count_if(discv4_peers, [&](const Peer& peer) {
    const auto bucket = buckets.find(LogDistance(record.id(), peer.id));
    return bucket == buckets.end() || std::ranges::count(bucket->second, peer.id, &Peer::id) == 0;
  });
  // The buckets do not say which entries are silent, so the sum misses a peer that is silent in
  // discv5 alone, until its entry goes.
  return std::max<uint64_t>(Count("table_peers") + discv4_only, discv4_peers.size());
}

const std::vector<Record>& Snapshot::pool() const {
  if (!pool_copy) pool_copy = source->PoolPeers();
  return *pool_copy;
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
