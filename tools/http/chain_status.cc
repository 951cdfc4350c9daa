#include "tools/http/chain_status.h"

#include <unordered_map>

namespace kadgate::tools::http {
namespace {

uint8_t LayerOf(const ForkStatus& fork) {
  return fork.layer == "consensus" ? ethereum::kConsensus : ethereum::kExecution;
}

std::optional<NextFork> NextForkOf(const ethereum::ConsensusSchedule& schedule, uint64_t unix_ms) {
  const size_t next = schedule.PhaseAt(unix_ms) + 1;
  if (next == schedule.phases().size()) return std::nullopt;
  const auto& phase = schedule.phases()[next];
  NextFork fork{.name = phase.name, .id = ToHex(phase.digest), .epoch = phase.epoch};
  if (phase.start_ms != ethereum::kNever) fork.unix_ms = phase.start_ms;
  return fork;
}

std::optional<NextFork> NextForkOf(const ethereum::ExecutionSchedule& schedule, uint64_t unix_ms) {
  const size_t next = schedule.PhaseAt(unix_ms) + 1;
  if (next == schedule.phases().size()) return std::nullopt;
  const auto& phase = schedule.phases()[next];
  NextFork fork{.name = phase.name, .id = ToHex(phase.id.hash)};
  if (!phase.by_time) fork.block = phase.at;
  if (phase.by_time && phase.at < ethereum::kNever / 1000) fork.unix_ms = phase.at * 1000;
  return fork;
}

// Finding them takes a walk of the pool, several milliseconds if it is full, which a scrape should
// seldom pay for. So the result is kept for this long for each member: a minute at most.
constexpr std::chrono::milliseconds kKeptPerMember(3);

// The chain's nodes in discv4's table that the pool does not serve.
std::vector<uint8_t> OutsideThePool(const Snapshot& node) {
  std::unordered_map<NodeId, uint8_t> found;
  for (const Peer& peer : node.discv4_peers) {
    const auto layers = peer.record ? node.chain->Place(*peer.record, node.unix_ms) : std::nullopt;
    if (layers) found[peer.id] = *layers;
  }
  if (found.empty()) return {};
  Discv4OnlyNodes& kept = node.history->discv4_only;
  const auto now = std::chrono::steady_clock::now();
  const auto members = static_cast<int64_t>(node.Count("pool.served"));
  if (kept.found_at && now - *kept.found_at < kKeptPerMember * members) return kept.layers;
  for (const Record& member : node.pool()) found.erase(member.id());
  kept = {.found_at = now};
  for (const auto& [id, layers] : found) kept.layers.push_back(layers);
  return kept.layers;
}

}  // namespace

std::optional<ChainStatus> ChainStatus::Of(const Snapshot& node) {
  if (!node.chain || !node.has_pool()) return std::nullopt;
  const auto outside = OutsideThePool(node);
  ChainStatus status{.name = node.chain->name,
                     .nodes = node.Count("pool.served") + outside.size(),
                     .discv4_only_nodes = outside.size()};
  for (const ForkStatus& fork : node.forks) {
    const uint8_t layer = LayerOf(fork);
    const auto current = [&](uint8_t layers) { return (layers & layer) != 0; };
    status.layers.push_back(
        {fork,
         layer == ethereum::kConsensus ? NextForkOf(*node.chain->consensus, node.unix_ms)
                                       : NextForkOf(*node.chain->execution, node.unix_ms),
         node.Count(fork.pool_count) + std::ranges::count_if(outside, current)});
  }
  return status;
}

}  // namespace kadgate::tools::http
