// A node at one moment, and the forms in which it is shown.

#ifndef KADGATE_TOOLS_HTTP_SNAPSHOT_H_
#define KADGATE_TOOLS_HTTP_SNAPSHOT_H_

#include "dht/contact.h"
#include "dht/stats.h"
#include "kadgate/node.h"

namespace kadgate::tools::http {

struct Bucket {
  int distance = 0;
  std::vector<dht::Contact> entries;
  size_t replacements = 0;
};

struct Snapshot {
  // On the node's loop.
  static Snapshot Of(Node& node, std::chrono::system_clock::time_point started);

  Record record;
  std::chrono::system_clock::time_point started;
  std::vector<Endpoint> listening;
  bool store_healthy = true;
  dht::Stats stats;
  size_t peers = 0;
  std::vector<Bucket> buckets;  // From distance 256 down to the last that has an entry.
  size_t sessions = 0;
  size_t challenges = 0;
  size_t requests_in_flight = 0;
  bool gated = false;
  GateStatus gate;
  TopicStatus topics;
};

std::string RecordText(const Snapshot& node);
std::string HealthJson(const Snapshot& node);
std::string TableJson(const Snapshot& node);
std::string AdmissionsJson(const Snapshot& node);
std::string Metrics(const Snapshot& node);
std::string StatusPage(const Snapshot& node);

}  // namespace kadgate::tools::http

#endif  // KADGATE_TOOLS_HTTP_SNAPSHOT_H_
