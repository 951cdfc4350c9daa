#include "tools/survey/surveyed_chain.h"

#include "absl/strings/str_cat.h"
#include "tools/chain/bootnodes.h"
#include "tools/output.h"

namespace kadgate::tools {

absl::Status SurveyedChain::Open(NodeOptions& options) {
  if (flags_.folder.empty()) return flags_.CheckNoneGiven();
  ChainFolder folder = ChainFolder::Read(flags_);
  if (!folder.status.ok()) return folder.status;
  const RecordList list = BootnodesToJoin(flags_, folder.bootnode_files, folder.chain);
  options.bootnodes.insert(options.bootnodes.end(), list.records.begin(), list.records.end());
  for (std::string& url : list.UrlTexts()) options.bootnode_urls.push_back(std::move(url));
  Adopt(std::move(folder.chain));
  return absl::OkStatus();
}

void SurveyedChain::Reload(Node& node) {
  const auto before = get();
  if (!before) return;
  ChainFolder folder = ChainFolder::Reread(flags_, *before);
  if (!folder.status.ok()) {
    return Log(LogLevel::kError,
               absl::StrCat("the old schedule stays in force: ", folder.status.message()));
  }
  AddFolderBootnodes(BootnodesToJoin(flags_, folder.bootnode_files, folder.chain), node);
  Adopt(std::move(folder.chain));
  Log(LogLevel::kInfo, "reloaded the network's folder");
}

std::shared_ptr<const ethereum::Chain> SurveyedChain::get() const {
  const std::lock_guard lock(mutex_);
  return chain_;
}

void SurveyedChain::Adopt(ethereum::Chain chain) {
  const std::lock_guard lock(mutex_);
  chain_ = std::make_shared<ethereum::Chain>(std::move(chain));
}

}  // namespace kadgate::tools
