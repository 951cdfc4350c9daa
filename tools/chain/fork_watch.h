// Keeps comparing our fork entries with those of the node's live peers, and tells the operator of a
// disagreement. It never changes an entry.

#ifndef KADGATE_TOOLS_CHAIN_FORK_WATCH_H_
#define KADGATE_TOOLS_CHAIN_FORK_WATCH_H_

#include "io/watchers.h"
#include "kadgate/node.h"
#include "tools/chain/fork_votes.h"

namespace kadgate::tools {

class ForkWatch {
 public:
  // `node` must outlive it.
  ForkWatch(Node& node, uv_loop_t* loop) : node_(node), alarm_(loop, [this] { Check(); }) {}

  // Starts, or goes on with another schedule.
  void Follow(std::shared_ptr<const ethereum::Chain> chain);

  // Only the records that they give us count, as those in a list may be old.
  void SetBootnodes(std::set<NodeId> ids) { bootnodes_ = std::move(ids); }

  std::vector<std::string> warnings() const;

 private:
  // A cause is reported once two checks in a row have found it, since the first peers to answer
  // are no fair sample.
  struct Layer {
    std::string last_cause;
    std::optional<ForkWarning> reported;
  };

  void Check();
  void Report(uint8_t layer, std::optional<ForkWarning> found);

  Node& node_;
  std::shared_ptr<const ethereum::Chain> chain_;
  std::set<NodeId> bootnodes_;
  std::map<uint8_t, Layer> layers_;
  io::Alarm alarm_;
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_CHAIN_FORK_WATCH_H_
