#include "tools/chain/serving.h"

#include "absl/strings/str_cat.h"
#include "tools/chain/bootnodes.h"
#include "tools/output.h"

namespace kadgate::tools {
namespace {

using ethereum::kConsensus;
using ethereum::kExecution;

// The pool's first two groups are the layers. This is for nodes that only --serve has chosen.
constexpr uint8_t kChosenGroup = 4;

// Forks go by the wall clock, which may be set, or run on while the host is suspended.
constexpr uint64_t kLongestSleepMs = 1000;

constexpr size_t kMostChosenBootnodes = 31;

std::set<NodeId> IdsOf(const RecordList& list) {
  std::set<NodeId> ids;
  for (const Record& record : list.records) ids.insert(record.id());
  for (const wire::NodeUrl& url : list.urls) ids.insert(url.id());
  return ids;
}

}  // namespace

void ServingFlags::Declare(Command& command) {
  chain.DeclareWithFolder(
      command,
      "Be a bootnode of the Ethereum network that this folder describes: start from "
      "its bootnodes, follow its forks and serve its nodes; reread on SIGHUP");
  command.Texts("--serve", "FILTER", filters,
                "Keep a pool of the nodes whose ENR matches, as for `crawl --filter`, and put "
                "them first in replies");
  command.Switch("--serve-only", only,
                 "Reply only with nodes that match --serve and are at the current fork of "
                 "--network");
  command.Number("--pool-size", pool_size, 1, PoolOptions().capacity,
                 "The most nodes to keep for --network and --serve");
}

absl::StatusOr<ServingPlan> ServingPlan::Make(const ServingFlags& flags, NodeOptions& options) {
  auto filter = RecordFilter::Parse(flags.filters, "--serve");
  if (!filter.ok()) return filter.status();
  ServingPlan plan{.flags = flags, .filter = *std::move(filter)};
  if (flags.chain.folder.empty()) {
    if (absl::Status status = flags.chain.CheckNoneGiven(); !status.ok()) return status;
    if (!flags.only || !plan.filter.empty()) return plan;
    return absl::InvalidArgumentError("--serve-only needs --network or --serve");
  }
  ChainFolder folder = ChainFolder::Read(flags.chain);
  if (!folder.status.ok()) return folder.status;
  plan.chain = std::make_shared<ethereum::Chain>(std::move(folder.chain));
  plan.bootnode_files = std::move(folder.bootnode_files);
  // A crawl or a history gives many, and those are not the operator's choice.
  if (options.bootnodes.size() <= kMostChosenBootnodes) {
    for (const Record& record : options.bootnodes) plan.given_bootnodes.insert(record.id());
  }
  for (const std::string& url : options.bootnode_urls) {
    plan.given_bootnodes.insert(wire::NodeUrl::Parse(url).value().id());
  }
  plan.folder_warnings = std::move(folder.warnings);
  for (const auto& [key, value] : plan.chain->EntriesAt(UnixMsNow())) {
    if (!options.values.emplace(key, RecordValue::FromRlp(value).value()).second) {
      return absl::InvalidArgumentError("--enr: \"" + key + "\" is set by --network");
    }
  }
  return plan;
}

absl::Status Serving::Start() {
  if (!chain_) return plan_.filter.empty() ? absl::OkStatus() : node_.SetPool(PoolAt(0));
  alarm_.Start(0);
  Join(plan_.bootnode_files);
  return Adopt(chain_);
}

void Serving::Reload() {
  if (!chain_) return;
  ChainFolder folder = ChainFolder::Reread(plan_.flags.chain, *chain_);
  if (folder.status.ok()) folder.status = Adopt(std::make_shared<ethereum::Chain>(folder.chain));
  if (!folder.status.ok()) {
    return Log(LogLevel::kError,
               absl::StrCat("the old schedule stays in force: ", folder.status.message()));
  }
  folder_warnings_ = std::move(folder.warnings);
  Join(folder.bootnode_files);
  alarm_.Start(0);
  Log(LogLevel::kInfo, "reloaded the network's folder");
}

absl::Status Serving::Adopt(std::shared_ptr<const ethereum::Chain> chain) {
  const uint64_t now = UnixMsNow();
  std::map<std::string, std::optional<RecordValue>> values;
  for (const auto& [key, value] : chain_->EntriesAt(since_)) values[key] = std::nullopt;
  for (const auto& [key, value] : chain->EntriesAt(now)) {
    values[key] = RecordValue::FromRlp(value).value();
  }
  absl::Status status = node_.SetValues(values);
  // At a fork, the pool moves on even if the record cannot.
  if (!status.ok() && chain != chain_) return status;
  chain_ = std::move(chain);
  since_ = now;
  watch_.Follow(chain_);
  status.Update(node_.SetPool(PoolAt(now)));
  std::string line = chain_->name + " is at";
  for (const ForkStatus& each : forks()) {
    absl::StrAppend(&line, " ", each.fork, " (", each.layer, " ", each.id, ")");
  }
  const uint64_t next = chain_->NextChange(now);
  Log(LogLevel::kInfo,
      line + (next == ethereum::kNever ? "; no fork is scheduled"
                                       : "; the next fork is at " + FormatUnixMs(next)));
  return status;
}

PoolOptions Serving::PoolAt(uint64_t unix_ms) const {
  PoolOptions pool{.fill = !plan_.flags.only,
                   .capacity = static_cast<size_t>(plan_.flags.pool_size)};
  pool.groups_of = [chain = chain_, filter = plan_.filter, unix_ms](const Record& record) {
    const auto groups = chain ? chain->Place(record, unix_ms) : kChosenGroup;
    return groups && filter.Passes(record) ? groups : std::nullopt;
  };
  if (chain_ && chain_->consensus && chain_->execution) {
    pool.wanted_by = [](const Record& asker) -> uint8_t {
      const uint8_t layers = ethereum::LayersOf(asker);
      return layers != 0 ? layers : kConsensus | kExecution;
    };
  }
  return pool;
}

void Serving::Join(const std::vector<std::string>& files) {
  const RecordList all = BootnodesToJoin(plan_.flags.chain, files, *chain_);
  std::set<NodeId> chosen = plan_.given_bootnodes;
  chosen.merge(IdsOf(all));
  watch_.SetBootnodes(chosen);
  AddFolderBootnodes(all, node_);
}

void Serving::OnAlarm() {
  const uint64_t now = UnixMsNow();
  const uint64_t next = chain_->NextChange(now);
  if (next != chain_->NextChange(since_)) {
    if (const absl::Status status = Adopt(chain_); !status.ok()) {
      Log(LogLevel::kError, absl::StrCat("the record cannot follow the fork: ", status.message()));
    }
  }
  alarm_.Start(std::min(next - now, kLongestSleepMs));
}

std::vector<std::string> Serving::warnings() const {
  std::vector<std::string> all = watch_.warnings();
  all.insert(all.end(), folder_warnings_.begin(), folder_warnings_.end());
  return all;
}

std::vector<ForkStatus> Serving::forks() const {
  std::vector<ForkStatus> layers;
  if (chain_ && chain_->consensus) {
    const auto& phase = chain_->consensus->phases()[chain_->consensus->PhaseAt(since_)];
    layers.push_back({chain_->name, "consensus", phase.name, ToHex(phase.digest), "pool.group0"});
  }
  if (chain_ && chain_->execution) {
    const auto& phase = chain_->execution->phases()[chain_->execution->PhaseAt(since_)];
    layers.push_back({chain_->name, "execution", phase.name, ToHex(phase.id.hash), "pool.group1"});
  }
  return layers;
}

}  // namespace kadgate::tools
