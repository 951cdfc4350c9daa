#include "tools/chain/fork_watch.h"

#include "absl/strings/str_cat.h"
#include "tools/chain/folder.h"
#include "tools/output.h"

namespace kadgate::tools {
namespace {

// A check reads every record that the node has, so with a full pool it comes once a minute.
constexpr uint64_t kShortestCheckGapMs = 2000;
constexpr uint64_t kCheckGapMsForAPeer = 3;

}  // namespace

void ForkWatch::Follow(std::shared_ptr<const ethereum::Chain> chain) {
  chain_ = std::move(chain);
  alarm_.Start(0);
}

std::vector<std::string> ForkWatch::warnings() const {
  std::vector<std::string> texts;
  for (const auto& [layer, state] : layers_) {
    if (state.reported) texts.push_back(state.reported->text);
  }
  return texts;
}

void ForkWatch::Check() {
  std::vector<std::pair<Record, IpAddress>> peers;
  for (const std::vector<Record>& records : {node_.Peers(), node_.PoolPeers()}) {
    for (const Record& record : records) {
      if (const auto at = node_.EndpointOf(record); at.ok()) peers.emplace_back(record, at->ip);
    }
  }
  for (const Discv4Peer& peer : node_.Discv4Peers()) {
    if (peer.record) peers.emplace_back(*peer.record, peer.endpoint.ip);
  }
  for (const uint8_t layer : {ethereum::kConsensus, ethereum::kExecution}) {
    if (layer == ethereum::kConsensus ? !chain_->consensus : !chain_->execution) continue;
    ForkVotes votes(*chain_, layer, UnixMsNow());
    for (const auto& [record, ip] : peers) votes.Add(record, ip, bootnodes_.contains(record.id()));
    Report(layer, votes.Result());
  }
  alarm_.Start(kShortestCheckGapMs + kCheckGapMsForAPeer * peers.size());
}

void ForkWatch::Report(uint8_t layer, std::optional<ForkWarning> found) {
  Layer& state = layers_[layer];
  const std::string before = std::exchange(state.last_cause, found ? found->cause : "");
  if (!found && state.reported) {
    Log(LogLevel::kInfo,
        absl::StrCat("our ", ethereum::KeysOf(layer)[0], " entry is no longer in dispute"));
    state.reported.reset();
  }
  if (!found || found->cause != before) return;
  if (!state.reported || state.reported->cause != found->cause) {
    Log(LogLevel::kWarning, found->text);
  }
  state.reported = std::move(found);
}

}  // namespace kadgate::tools
