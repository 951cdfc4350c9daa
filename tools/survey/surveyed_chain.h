// What `--network` gives a crawl or the monitor: a chain to judge by, and bootnodes.

#ifndef KADGATE_TOOLS_SURVEY_SURVEYED_CHAIN_H_
#define KADGATE_TOOLS_SURVEY_SURVEYED_CHAIN_H_

#include <mutex>

#include "kadgate/node.h"
#include "tools/chain/folder.h"

namespace kadgate::tools {

class SurveyedChain {
 public:
  explicit SurveyedChain(ChainFlags flags) : flags_(std::move(flags)) {}

  // Reads the folder, if there is one, and adds its bootnodes to `options`.
  absl::Status Open(NodeOptions& options);

  // Reads it again, and gives `node` its bootnodes. A fault is logged, and changes nothing.
  void Reload(Node& node);

  // Null without --network. Any thread may call it.
  std::shared_ptr<const ethereum::Chain> get() const;

 private:
  void Adopt(ethereum::Chain chain);

  const ChainFlags flags_;
  mutable std::mutex mutex_;
  std::shared_ptr<const ethereum::Chain> chain_;
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_SURVEY_SURVEYED_CHAIN_H_
