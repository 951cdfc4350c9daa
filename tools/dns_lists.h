// Fetches DNS node lists for a command, and remembers their sequence numbers.

#ifndef KADGATE_TOOLS_DNS_LISTS_H_
#define KADGATE_TOOLS_DNS_LISTS_H_

#include "kadgate/record.h"
#include "tools/command_line.h"

namespace kadgate::tools {

struct DnsFlags {
  void Declare(Command& command);

  // Keeps the state there by default. An empty name changes nothing.
  void UseDataDir(const std::string& data_dir);

  std::string resolver;
  std::string state_file;
  bool may_have_peers = false;  // From an earlier run, so that it can start while DNS is down.
};

struct ListedNodes {
  std::vector<Record> records;         // The newest of each node, by ID.
  std::vector<absl::Status> failures;  // One for each list that gave nothing.
};

enum class ListScope {
  kOneList,
  kWithLinks,
  kSample,  // With links, and of a large list only as much as a node needs to join.
};

// Blocks until it is done. An error is about the URL, the flags or the state file.
absl::StatusOr<ListedNodes> FetchDnsList(const std::string& url, const DnsFlags& flags,
                                         ListScope scope);

// Adds a sample of each list to `bootnodes`. A list that fails is a warning, unless that leaves the
// node with nobody to start from.
absl::Status AddBootnodeLists(const std::vector<std::string>& urls, const DnsFlags& flags,
                              std::vector<Record>& bootnodes);

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_DNS_LISTS_H_
