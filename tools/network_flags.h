// The flags that every networked command takes, and the short-lived node that most of them run.

#ifndef KADGATE_TOOLS_NETWORK_FLAGS_H_
#define KADGATE_TOOLS_NETWORK_FLAGS_H_

#include "kadgate/node.h"
#include "tools/command_line.h"
#include "tools/dns_lists.h"
#include "tools/event_loop.h"

namespace kadgate::tools {

inline constexpr uint16_t kDefaultPort = 9000;  // A bootnode's.

struct NetworkFlags {
  void Declare(Command& command);
  void DeclareTopicScheme(Command& command);  // For the commands that topics concern.

  absl::StatusOr<TopicScheme> Scheme() const;

  // Also sets up the log, and warns there of each bootnode that is passed over.
  absl::StatusOr<NodeOptions> ToOptions() const;

  std::vector<std::string> bootnodes;
  DnsFlags dns;
  bool follow_dns_lists = false;  // Has the node read them as it runs, rather than once beforehand.
  bool discv4 = false;
  std::vector<std::string> listen;
  std::string key_file;
  std::vector<std::string> gates;
  std::string gate_policy = "any";
  std::vector<std::string> netrestrict;
  std::string protocol_id = NodeOptions().protocol_id;
  Duration request_timeout = NodeOptions().request_timeout;
  std::string topic_scheme = "both";
  std::string log_level = "info";
  std::string log_format = "text";
  bool json = false;
};

// The values of a flag, each of which may be a comma list. Errors name the flag.
absl::StatusOr<std::vector<Endpoint>> ParseEndpoints(const std::string& flag,
                                                     const std::vector<std::string>& values,
                                                     std::optional<uint16_t> default_port);
absl::StatusOr<std::vector<Subnet>> ParseSubnets(const std::string& flag,
                                                 const std::vector<std::string>& values);

inline bool HasBootnodes(const NodeOptions& options) {
  return !options.bootnodes.empty() || !options.bootnode_urls.empty();
}

// Warns of each bootnode that `node` cannot dial, and fails if that is all of them.
absl::Status CheckBootnodes(Node& node, const NodeOptions& options);

// Logs how a reload of the gate went.
void LogReload(const absl::Status& status);

enum class Bootnodes { kOptional, kRequired };

// Starts a node that puts no address in its record, calls `begin`, and runs until the loop is
// stopped.
absl::Status RunClient(const NetworkFlags& flags, Bootnodes need,
                       const std::function<void(Node&, EventLoop&)>& begin);

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_NETWORK_FLAGS_H_
