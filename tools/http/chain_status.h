// Where the chain of --network stands, and how many of its nodes are known.

#ifndef KADGATE_TOOLS_HTTP_CHAIN_STATUS_H_
#define KADGATE_TOOLS_HTTP_CHAIN_STATUS_H_

#include "tools/http/snapshot.h"

namespace kadgate::tools::http {

struct NextFork {
  std::string name;
  std::string id;
  std::optional<uint64_t> unix_ms;  // None for a fork at a block.
  std::optional<uint64_t> epoch;
  std::optional<uint64_t> block;
};

struct LayerStatus {
  ForkStatus current;
  std::optional<NextFork> next;
  uint64_t current_nodes = 0;
};

// The counts are of the pool and discv4's table together, with each node once.
struct ChainStatus {
  // None without --network.
  static std::optional<ChainStatus> Of(const Snapshot& node);

  std::string name;
  std::vector<LayerStatus> layers;
  uint64_t nodes = 0;
  uint64_t discv4_only_nodes = 0;
};

}  // namespace kadgate::tools::http

#endif  // KADGATE_TOOLS_HTTP_CHAIN_STATUS_H_
