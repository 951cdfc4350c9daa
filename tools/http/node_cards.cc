#include "absl/strings/str_format.h"
#include "tools/http/cards.h"
#include "tools/http/chain_status.h"

namespace kadgate::tools::http {
namespace {

// In its two largest units: "3 d 4 h", "12 min 5 s".
std::string Span(uint64_t seconds) {
  const uint64_t minutes = seconds / 60;
  const uint64_t hours = minutes / 60;
  if (hours >= 24) return absl::StrFormat("%s d %d h", Grouped(hours / 24), hours % 24);
  if (hours > 0) return absl::StrFormat("%d h %d min", hours, minutes % 60);
  if (minutes > 0) return absl::StrFormat("%d min %d s", minutes, seconds % 60);
  return absl::StrFormat("%d s", seconds);
}

Html NextForkRows(const std::optional<NextFork>& next, uint64_t now_ms) {
  if (!next) return Row("Next fork", "none is scheduled");
  Html rows = Row("Next fork", Html::Element("b", Html::Text(next->name + " " + next->id)));
  if (next->unix_ms) {
    rows += Row("Due in", Html::Element("b", Html::Text(Span((*next->unix_ms - now_ms) / 1000))));
    rows += Row("At", FormatUnixMs(*next->unix_ms));
  }
  if (next->epoch) rows += Row("At epoch", *next->epoch);
  if (next->block) rows += Row("At block", *next->block);
  return rows;
}

Html ChainCard(const Snapshot& node) {
  const auto chain = ChainStatus::Of(node);
  if (!chain) return {};
  Html columns;
  Html counts = Row("On this chain", Html::Element("b", Html::Text(Grouped(chain->nodes))));
  if (node.has_discv4()) counts += Row("Met by discv4 alone", chain->discv4_only_nodes);
  for (const auto& [current, next, nodes] : chain->layers) {
    columns += Figures(
        current.layer == "consensus" ? "Consensus layer" : "Execution layer",
        Row("Current fork", current.fork + " " + current.id) + NextForkRows(next, node.unix_ms));
    counts += Row(absl::StrCat("At ", current.fork, " (", current.layer, ")"), nodes);
  }
  return WideCard("Network: " + chain->name, Columns(columns + Figures("Live nodes", counts)));
}

Html RecordsCard(const Snapshot& node) {
  Html rows = Row("ENR", Copyable(node.record.ToString()));
  // A node of one layer has no use for a record without it.
  if (ethereum::LayersOf(node.record) == (ethereum::kConsensus | ethereum::kExecution)) {
    rows += Row("ENR for beacon nodes", Copyable(ConsensusRecordText(node)));
    rows += Row("ENR for execution clients", Copyable(ExecutionRecordText(node)));
  }
  const std::string url = EnodeText(node);
  if (!url.empty()) rows += Row("enode URL", Copyable(url));
  if (const std::string plain = PlainEnodeText(node); plain != url) {
    rows += Row("enode URL for ethereumjs and Nethermind", Copyable(plain));
  }
  return WideCard("Give to clients", Facts(rows));
}

Html IdentityCard(const Snapshot& node) {
  Html rows = Row("ID", Copyable(node.record.id().ToString()));
  for (const auto& endpoint : {node.record.udp4(), node.record.udp6()}) {
    if (endpoint) rows += Row("Advertises", endpoint->ToString());
  }
  for (const Endpoint& endpoint : node.listening) rows += Row("Listens on", endpoint.ToString());
  for (const AddressStatus& each : node.addresses) {
    rows += Row(absl::StrCat("Reachability: ", NameOf(each.reachability)), each.summary);
  }
  const int64_t up =
      (std::chrono::system_clock::now() - node.history->started) / std::chrono::seconds(1);
  return WideCard("Node", Facts(rows + Row("Up for", Span(std::max<int64_t>(up, 0)))));
}

}  // namespace

Html NodeCards(const Snapshot& node) {
  return ChainCard(node) + RecordsCard(node) + IdentityCard(node);
}

}  // namespace kadgate::tools::http
