// What `bootnode --network` and `--serve` do: the record and the pool follow a network's forks.

#ifndef KADGATE_TOOLS_CHAIN_SERVING_H_
#define KADGATE_TOOLS_CHAIN_SERVING_H_

#include "io/watchers.h"
#include "kadgate/node.h"
#include "tools/chain/folder.h"
#include "tools/chain/fork_watch.h"
#include "tools/record_filter.h"

namespace kadgate::tools {

struct ServingFlags {
  void Declare(Command& command);

  ChainFlags chain;
  std::vector<std::string> filters;
  bool only = false;
  int pool_size = PoolOptions().capacity;
};

// Where one layer of the network stands.
struct ForkStatus {
  std::string network;
  std::string layer;
  std::string fork;
  std::string id;          // The digest or the fork hash.
  std::string pool_count;  // The counter of the pool's nodes at this fork.
};

// What is known before the node starts.
struct ServingPlan {
  // Reads the folder, and puts the first entries into `options`.
  static absl::StatusOr<ServingPlan> Make(const ServingFlags& flags, NodeOptions& options);

  ServingFlags flags;
  RecordFilter filter;
  std::shared_ptr<const ethereum::Chain> chain;  // Null without --network.
  std::vector<std::string> bootnode_files;
  std::set<NodeId> given_bootnodes;  // By --bootnodes.
  std::vector<std::string> folder_warnings;
};

class Serving {
 public:
  // The first two must outlive it.
  Serving(const ServingPlan& plan, Node& node, uv_loop_t* loop)
      : plan_(plan),
        node_(node),
        chain_(plan.chain),
        folder_warnings_(plan.folder_warnings),
        watch_(node, loop),
        alarm_(loop, [this] { OnAlarm(); }) {}

  absl::Status Start();

  // Reads the folder again. A fault is logged, and changes nothing.
  void Reload();

  std::vector<ForkStatus> forks() const;

  // What is wrong now with the folder or our fork entries, as sentences that the log has had too.
  std::vector<std::string> warnings() const;

  // The schedule in force. Null without --network.
  const std::shared_ptr<const ethereum::Chain>& chain() const { return chain_; }

 private:
  absl::Status Adopt(std::shared_ptr<const ethereum::Chain> chain);
  PoolOptions PoolAt(uint64_t unix_ms) const;
  void Join(const std::vector<std::string>& files);
  void OnAlarm();

  const ServingPlan& plan_;
  Node& node_;
  std::shared_ptr<const ethereum::Chain> chain_;
  std::vector<std::string> folder_warnings_;
  ForkWatch watch_;
  uint64_t since_ = 0;  // The time by which the record and the pool were last set.
  io::Alarm alarm_;
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_CHAIN_SERVING_H_
