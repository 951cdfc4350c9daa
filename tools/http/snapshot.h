// A node at one moment, and the forms in which it is shown.

#ifndef KADGATE_TOOLS_HTTP_SNAPSHOT_H_
#define KADGATE_TOOLS_HTTP_SNAPSHOT_H_

#include "tools/chain/peer_fork.h"
#include "tools/http/routes.h"

namespace kadgate::tools::http {

struct Peer {
  static Peer Of(const Node& node, const Record& record);

  NodeId id;
  Endpoint endpoint;
  std::optional<Record> record;  // Only a discv4 peer can lack one.
};

// The `count` lowest, in order.
std::vector<Record> FirstById(const std::vector<Record>& records, size_t count);

// See chain_status.cc.
struct Discv4OnlyNodes {
  std::vector<uint8_t> layers;  // For each node, those in which it is at the current fork.
  std::optional<std::chrono::steady_clock::time_point> found_at;
};

// What lasts from one snapshot to the next.
struct History {
  std::chrono::system_clock::time_point started = std::chrono::system_clock::now();
  Discv4OnlyNodes discv4_only;
};

// It must be used before the node's loop runs again.
struct Snapshot {
  static Snapshot Of(const Subject& subject, History& history);

  uint64_t Count(const std::string& name) const { return counters.at(name); }
  bool store_healthy() const { return Count("store_healthy") != 0; }

  bool has_discv4() const { return counters.contains("discv4.table_peers"); }
  bool has_pool() const { return counters.contains("pool.kept"); }

  // The entries of all the buckets, from the farthest.
  std::vector<Peer> Discv5Peers() const;

  // Live peers in either routing table, each once.
  uint64_t CountPeers() const;

  // The nodes that the pool serves. They are many, so only a page that asks pays for the copy.
  const std::vector<Record>& pool() const;

  // The prefix with most of the pool's nodes, or of the places in recent replies.
  struct PrefixShare {
    std::string prefix;  // Empty if no public address has any.
    double share = 0;
  };
  PrefixShare LargestInPool() const;
  PrefixShare LargestInReplies() const;

  // Reachable in any family; else unreachable in any; else unknown.
  Reachability reachability() const;

  // The counters "FAMILY.NAME", by NAME.
  std::map<std::string, uint64_t> Family(const std::string& family) const;

  const Node* source;
  Record record;
  Record consensus_record;  // Each without the other layer's entries.
  Record execution_record;
  std::shared_ptr<const ethereum::Chain> chain;  // Null without --network.
  std::vector<ForkStatus> forks;
  uint64_t unix_ms = 0;
  History* history;
  std::vector<Endpoint> listening;
  std::vector<AddressStatus> addresses;
  std::map<std::string, uint64_t> counters;
  std::map<int, std::vector<Peer>, std::greater<>> buckets;  // By distance. None is empty.
  std::vector<Peer> discv4_peers;                            // By ID.
  bool gated = false;
  GateStatus gate;
  TopicStatus topics;
  std::vector<std::string> warnings;
  mutable std::optional<std::vector<Record>> pool_copy;
};

// These are in JSON and in labels, and so may not change.
inline constexpr std::array kReachabilityNames = {"unknown", "reachable", "unreachable"};
inline constexpr std::array kSourceNames = {"none",   "host",   "peers",
                                            "stored", "router", "operator"};

inline const char* NameOf(Reachability state) {
  return kReachabilityNames.at(static_cast<size_t>(state));
}
inline const char* FamilyOf(const AddressStatus& status) { return status.ipv6 ? "ipv6" : "ipv4"; }

std::string RecordText(const Snapshot& node);
std::string ConsensusRecordText(const Snapshot& node);
std::string ExecutionRecordText(const Snapshot& node);
std::string EnodeText(const Snapshot& node);
std::string PlainEnodeText(const Snapshot& node);
std::string HealthJson(const Snapshot& node);
std::string TableJson(const Snapshot& node);
std::string Discv4TableJson(const Snapshot& node);
std::string AdmissionsJson(const Snapshot& node);
std::string Metrics(const Snapshot& node);
std::string StatusPage(const Snapshot& node);

// For Page::script_hash.
std::string StatusScriptHash();

// A page of the pool, from what PeerJson gave. `next` is the next page's path, or empty.
std::string PeerJson(const Peer& peer, const ForkReader& forks);
std::string PoolJson(size_t total, const std::vector<std::string>& peers, const std::string& next);

}  // namespace kadgate::tools::http

#endif  // KADGATE_TOOLS_HTTP_SNAPSHOT_H_
