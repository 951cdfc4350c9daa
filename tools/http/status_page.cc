// The page for people. It has no scripts, and loads nothing else.

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "absl/strings/str_replace.h"
#include "base/bytes.h"
#include "kadgate/c.h"
#include "tools/http/snapshot.h"

namespace kadgate::tools::http {
namespace {

constexpr size_t kMaxAdmittedShown = 20;

constexpr const char* kHead = R"(<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="refresh" content="10"><link rel="icon" href="data:,"><title>kadgate</title>
<style>
:root { color-scheme: light dark; font: 15px/1.45 system-ui, sans-serif }
body { max-width: 68rem; margin: 1.5rem auto; padding: 0 1rem }
h1 { font-size: 1.5rem; margin: 0 }
h2 { font-size: 1rem; margin: 0 0 .4rem }
small, th { font-weight: 400; opacity: .75 }
main { display: grid; gap: 1rem; grid-template-columns: repeat(auto-fit, minmax(18rem, 1fr)) }
section { border: 1px solid #8885; border-radius: 6px; padding: .8rem 1rem }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: .1rem 0; text-align: right; vertical-align: top; overflow-wrap: anywhere }
th { text-align: left; padding-right: 1rem; white-space: nowrap }
meter { width: 6rem }
p { margin: .4rem 0 }
nav { margin: .2rem 0 1rem }
.wide { grid-column: 1 / -1 }
.wide th { width: 7rem }
.wide td { text-align: left; font: .85rem/1.7 ui-monospace, monospace }
.alert { background: #b3261e; color: #fff; padding: .6rem 1rem; border-radius: 6px; margin: 1rem 0 }
</style>
)";

// Markup. Any text that becomes part of it is escaped on the way.
class Section {
 public:
  explicit Section(const char* title, const char* if_empty = "", bool wide = false)
      : title_(title), if_empty_(if_empty), wide_(wide) {}

  void Row(const absl::AlphaNum& name, const absl::AlphaNum& value) { Add(name, Escape(value)); }

  void Meter(const absl::AlphaNum& name, size_t value, size_t most) {
    Add(name, absl::StrFormat(R"(%d <meter value="%d" max="%d"></meter>)", value, value, most));
  }

  std::string Html() const {
    return absl::StrCat("<section", wide_ ? " class=\"wide\"" : "", "><h2>", title_, "</h2>\n",
                        rows_.empty() ? absl::StrCat("<p><small>", if_empty_, "</small></p>")
                                      : "<table>\n" + rows_ + "</table>",
                        "</section>\n");
  }

 private:
  static std::string Escape(const absl::AlphaNum& text) {
    return absl::StrReplaceAll(Printable({text.data(), text.size()}),
                               {{"&", "&amp;"}, {"<", "&lt;"}, {">", "&gt;"}});
  }

  void Add(const absl::AlphaNum& name, const std::string& html) {
    absl::StrAppend(&rows_, "<tr><th>", Escape(name), "<td>", html, "\n");
  }

  const char* title_;
  const char* if_empty_;
  bool wide_;
  std::string rows_;
};

Section Identity(const Snapshot& node) {
  Section section("Node", "", true);
  section.Row("ID", node.record.id().ToString());
  section.Row("Record", node.record.ToString());
  if (const std::string url = EnodeText(node); !url.empty()) section.Row("discv4", url);
  for (const auto& endpoint : {node.record.udp4(), node.record.udp6()}) {
    if (endpoint) section.Row("Advertises", endpoint->ToString());
  }
  for (const Endpoint& endpoint : node.listening) section.Row("Listens on", endpoint.ToString());
  const int64_t up = (std::chrono::system_clock::now() - node.started) / std::chrono::seconds(1);
  section.Row("Up for", absl::StrFormat("%d days, %02d:%02d:%02d", up / 86400, up / 3600 % 24,
                                        up / 60 % 60, up % 60));
  return section;
}

Section Addresses(const Snapshot& node) {
  Section section("Reachability", "", true);
  for (const AddressStatus& each : node.addresses)
    section.Row(NameOf(each.reachability), each.summary);
  return section;
}

Section Buckets(const Snapshot& node) {
  Section section("Buckets", "No peer has answered yet.");
  if (node.Count("table_peers") > 0) section.Row("Peers", node.Count("table_peers"));
  if (const uint64_t silent = node.Count("table_silent_peers")) {
    section.Row("Silent, and not served", silent);
  }
  for (const auto& [distance, entries] : node.buckets) {
    section.Meter(absl::StrCat("Distance ", distance), entries.size(), 16);
  }
  return section;
}

Section Pool(const Snapshot& node) {
  Section section("Pool");
  if (!node.forks.empty()) section.Row("Network", node.forks.front().network);
  section.Meter("Live nodes", node.Count("pool.served"), node.Count("pool.capacity"));
  for (const ForkStatus& each : node.forks) {
    section.Row("Fork, " + each.layer, each.fork + " " + each.id);
    section.Row("Nodes at that fork", node.Count(each.pool_count));
  }
  section.Row("Silent, and not served", node.Count("pool.kept") - node.Count("pool.served"));
  section.Row("Live for over an hour", node.Count("pool.established"));
  for (const auto& [title, largest] : {std::pair("Largest prefix", node.LargestInPool()),
                                       std::pair("Largest in replies", node.LargestInReplies())}) {
    if (largest.prefix.empty()) continue;
    section.Row(title, absl::StrFormat("%.1f%%, %s", 100 * largest.share, largest.prefix));
  }
  return section;
}

Section Discv4(const Snapshot& node) {
  Section section("discv4");
  section.Row("Peers", node.Count("discv4.table_peers"));
  if (const uint64_t silent = node.Count("discv4.table_silent_peers")) {
    section.Row("Silent, and not served", silent);
  }
  if (node.has_pool()) section.Row("Preferred among them", node.Count("discv4.preferred_peers"));
  section.Row("Requests served", node.Count("discv4.requests_served"));
  for (const auto& [reason, count] : node.Family("discv4.dropped_packets")) {
    if (count > 0) section.Row("Dropped: " + reason, count);
  }
  return section;
}

Section Traffic(const Snapshot& node) {
  Section section("Traffic");
  section.Row("Packets received", node.Count("received_packets"));
  section.Row("Packets sent", node.Count("sent_packets"));
  for (const auto& [name, count] : node.Family("send_errors"))
    section.Row("Not sent: " + name, count);
  section.Row("Kilobytes received", node.Count("received_bytes") / 1000);
  section.Row("Kilobytes sent", node.Count("sent_bytes") / 1000);
  section.Row("Sessions", node.Count("sessions"));
  section.Row("Handshakes", node.Count("handshakes_accepted") + node.Count("handshakes_started"));
  section.Row("Requests served", node.Count("requests_served"));
  section.Row("Requests made", node.Count("requests_made"));
  section.Row("Requests failed", node.Count("requests_failed"));
  section.Row("Lookups", node.Count("lookups"));
  return section;
}

Section Topics(const TopicStatus& topics) {
  Section section("Topics");
  section.Row("Ads kept for others", topics.ads);
  section.Row("Topics among them", topics.topics);
  section.Row("Topics advertised", topics.advertised);
  section.Row("Our ads that others keep", topics.registrations);
  return section;
}

Section Drops(const Snapshot& node) {
  Section section("Dropped packets", "None.");
  for (const auto& [reason, count] : node.Family("dropped_packets")) {
    if (count > 0) section.Row(reason, count);
  }
  return section;
}

Section Gate(const Snapshot& node) {
  Section section("Gate", "Open: every live peer is admitted.");
  if (!node.gated) return section;
  section.Row("Admitted now", node.gate.admitted.size());
  section.Row("In progress", node.gate.in_progress);
  section.Row("Admissions", node.gate.admissions);
  return section;
}

Section Refusals(const GateStatus& gate) {
  Section section("Refusals", "None.");
  for (const auto& [kind, count] : gate.refusals)
    section.Row(kind.first + ": " + kind.second, count);
  return section;
}

Section Admitted(const std::vector<Applicant>& peers) {
  Section section("Admitted peers", "None.", true);
  const size_t shown = std::min(peers.size(), kMaxAdmittedShown);
  for (const Applicant& peer : std::span(peers).first(shown)) {
    std::string text = peer.endpoint.ToString();
    for (const auto& [plugin, name] : peer.principals)
      absl::StrAppend(&text, ", ", plugin, " ", name);
    section.Row(peer.record.id().ToString().substr(0, 8), text);
  }
  if (shown < peers.size()) section.Row("", absl::StrCat("and ", peers.size() - shown, " more"));
  return section;
}

}  // namespace

std::string StatusPage(const Snapshot& node) {
  std::string html =
      absl::StrCat(kHead, "<h1>kadgate <small>", kadgate_version(), "</small></h1>\n<nav>");
  for (const char* route : {"metrics", "healthz", "enr", "table", "admissions"}) {
    absl::StrAppend(&html, "<a href=\"", route, "\">", route, "</a>&emsp;");
  }
  html += "</nav>\n";
  if (!node.store_healthy()) {
    html += "<p class=\"alert\">The data directory cannot be written. The log has the cause.</p>\n";
  }
  if (node.reachability() == Reachability::kUnreachable) {
    html += "<p class=\"alert\">Strangers cannot reach this node. What to do is said below.</p>\n";
  }
  html += "<main>\n";
  html += Identity(node).Html() + Addresses(node).Html();
  if (node.has_pool()) html += Pool(node).Html();
  if (node.has_discv4()) html += Discv4(node).Html();
  for (const Section& section : {Buckets(node), Traffic(node), Topics(node.topics), Drops(node),
                                 Gate(node), Refusals(node.gate)}) {
    html += section.Html();
  }
  if (node.gated) html += Admitted(node.gate.admitted).Html();
  return html + "</main></html>\n";
}

}  // namespace kadgate::tools::http
