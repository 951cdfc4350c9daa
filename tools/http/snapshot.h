// A node at one moment, and the forms in which it is shown.

#ifndef KADGATE_TOOLS_HTTP_SNAPSHOT_H_
#define KADGATE_TOOLS_HTTP_SNAPSHOT_H_

#include "tools/http/routes.h"

namespace kadgate::tools::http {

struct Peer {
  Record record;
  Endpoint endpoint;
};

struct Snapshot {
  static Snapshot Of(const Subject& subject, std::chrono::system_clock::time_point started);

  uint64_t Count(const std::string& name) const { return counters.at(name); }
  bool store_healthy() const { return Count("store_healthy") != 0; }

  bool has_discv4() const { return counters.contains("discv4.table_peers"); }
  bool has_pool() const { return counters.contains("pool.kept"); }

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

  Record record;
  Record consensus_record;  // Each without the other layer's entries.
  Record execution_record;
  std::vector<ForkStatus> forks;
  std::chrono::system_clock::time_point started;
  std::vector<Endpoint> listening;
  std::vector<AddressStatus> addresses;
  std::map<std::string, uint64_t> counters;
  std::map<int, std::vector<Peer>, std::greater<>> buckets;  // By distance. None is empty.
  bool gated = false;
  GateStatus gate;
  TopicStatus topics;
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
std::string AdmissionsJson(const Snapshot& node);
std::string Metrics(const Snapshot& node);
std::string StatusPage(const Snapshot& node);

}  // namespace kadgate::tools::http

#endif  // KADGATE_TOOLS_HTTP_SNAPSHOT_H_
