#include "base/bytes.h"
#include "tools/http/cards.h"

namespace kadgate::tools::http {
namespace {

constexpr size_t kMaxAdmittedShown = 20;

Html CountsCard(const char* title, const Html& rows) { return Card(title, Figures("", rows)); }

// A row for each of the family's counters that is above 0.
Html Occurred(const Snapshot& node, const std::string& family, const char* prefix) {
  Html rows;
  for (const auto& [name, count] : node.Family(family)) {
    if (count > 0) rows += Row(prefix + name, count);
  }
  return rows;
}

Html TrafficRows(const Snapshot& node) {
  Html rows = Row("Packets received", node.Count("received_packets"));
  rows += Row("Packets sent", node.Count("sent_packets"));
  rows += Occurred(node, "send_errors", "Not sent: ");
  rows += Row("Kilobytes received", node.Count("received_bytes") / 1000);
  rows += Row("Kilobytes sent", node.Count("sent_bytes") / 1000);
  rows += Row("Sessions", node.Count("sessions"));
  return rows +
         Row("Handshakes", node.Count("handshakes_accepted") + node.Count("handshakes_started"));
}

Html RequestRows(const Snapshot& node) {
  Html rows = Row("Served", node.Count("requests_served"));
  if (node.has_discv4()) rows += Row("Served by discv4", node.Count("discv4.requests_served"));
  rows += Row("Made", node.Count("requests_made"));
  rows += Row("Failed", node.Count("requests_failed"));
  return rows + Row("Lookups", node.Count("lookups"));
}

Html TopicRows(const TopicStatus& topics) {
  if (topics.ads == 0 && topics.advertised == 0) return {};
  return Row("Ads kept for others", topics.ads) + Row("Topics among them", topics.topics) +
         Row("Topics advertised", topics.advertised) +
         Row("Our ads that others keep", topics.registrations);
}

Html AdmittedRows(const std::vector<Applicant>& peers) {
  Html rows;
  const size_t shown = std::min(peers.size(), kMaxAdmittedShown);
  for (const Applicant& peer : std::span(peers).first(shown)) {
    std::string text = peer.endpoint.ToString();
    for (const auto& [plugin, name] : peer.principals) {
      absl::StrAppend(&text, ", ", plugin, " ", Printable(name));
    }
    rows += Row(peer.record.id().ToString().substr(0, 8), text);
  }
  if (shown < peers.size()) rows += Row("", "and " + Grouped(peers.size() - shown) + " more");
  return rows;
}

Html GateCard(const Snapshot& node) {
  if (!node.gated) return {};
  const GateStatus& gate = node.gate;
  const Html counts = Row("Admitted now", gate.admitted.size()) +
                      Row("In progress", gate.in_progress) + Row("Admissions", gate.admissions);
  Html refusals;
  for (const auto& [kind, count] : gate.refusals) {
    refusals += Row(kind.first + ": " + kind.second, count);
  }
  Html content = Columns(Figures("Verdicts", counts) + Figures("Refusals", refusals));
  if (!gate.admitted.empty()) {
    content +=
        Html::Element("h3", Html::Text("Admitted peers")) + Facts(AdmittedRows(gate.admitted));
  }
  return WideCard("Gate", content);
}

}  // namespace

Html ActivityCards(const Snapshot& node) {
  const Html drops =
      Occurred(node, "dropped_packets", "") + Occurred(node, "discv4.dropped_packets", "discv4: ");
  return GateCard(node) + CountsCard("Traffic", TrafficRows(node)) +
         CountsCard("Requests", RequestRows(node)) + CountsCard("Dropped packets", drops) +
         CountsCard("Topics", TopicRows(node.topics));
}

}  // namespace kadgate::tools::http
