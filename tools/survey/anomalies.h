// What looks wrong among a network's live nodes. docs/monitoring.md gives the rules.

#ifndef KADGATE_TOOLS_SURVEY_ANOMALIES_H_
#define KADGATE_TOOLS_SURVEY_ANOMALIES_H_

#include <vector>

#include "kadgate/address.h"

namespace kadgate::tools {

struct NodeSample {
  NodeId id;
  IpAddress ip;
  int entries_sampled = 0;  // As in CrawledNode.
  int entries_silent = 0;
};

// These are in JSON and in labels, and so may not change.
inline constexpr std::array kAnomalyKinds = {"host", "subnet", "crowd", "dead_table"};

struct Anomaly {
  enum Kind : uint8_t { kHost, kSubnet, kCrowd, kDeadTable };

  Kind kind;
  std::string subject;  // A subnet, a prefix of IDs as "HEX/BITS", or a node ID.
  size_t count;         // Of nodes, or of dead entries.
  std::string text;     // All of that in a sentence.
};

// By kind, and the largest first.
std::vector<Anomaly> FindAnomalies(std::vector<NodeSample> nodes);

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_SURVEY_ANOMALIES_H_
