// The flags for rate limits, and the allow and ban lists.

#ifndef KADGATE_TOOLS_LIMIT_FLAGS_H_
#define KADGATE_TOOLS_LIMIT_FLAGS_H_

#include <set>

#include "kadgate/node.h"
#include "tools/command_line.h"

namespace kadgate::tools {

// The networks and nodes in the values of --allow or --ban: comma lists, or files of one a line.
struct AccessList {
  // A bad line in a file is a warning, unless the file has no good one.
  static absl::StatusOr<AccessList> Read(const std::string& flag,
                                         const std::vector<std::string>& values);

  std::set<Subnet> subnets;
  std::set<NodeId> nodes;
};

class LimitFlags {
 public:
  void Declare(Command& command);
  absl::StatusOr<Limits> ToLimits() const;
  absl::Status ReadDiscv4Rate(Rate& rate) const;

  // Reads the ban list afresh: bans its entries from now, and lifts those that have left it.
  absl::Status ApplyBans(Node& node);

 private:
  std::string handshakes_;
  std::string requests_;
  std::string discv4_;
  bool include_local_ = false;
  std::vector<std::string> allow_;
  std::vector<std::string> ban_;
  Duration ban_duration_ = std::chrono::hours(24);
  AccessList banned_;
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_LIMIT_FLAGS_H_
