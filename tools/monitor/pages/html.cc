// The pages of nodes and events. They are whole without a script, and their links are relative, so
// that they hold behind a proxy.

#include "absl/strings/str_format.h"
#include "absl/time/time.h"
#include "tools/http/document.h"
#include "tools/monitor/pages/render.h"

namespace kadgate::tools::monitor {
namespace {

using http::Html;
using http::Query;

// The build turns this file into a string.
constexpr const char* kPagesStyle =
#include "pages.css.inc"
    ;

constexpr size_t kShortIdDigits = 16;

std::string Utc(int64_t time) {
  return absl::FormatTime("%Y-%m-%d %H:%M:%S", absl::FromUnixSeconds(time), absl::UTCTimeZone());
}

std::string Lasting(int64_t began, int64_t ended) {
  const absl::Duration time = absl::FromUnixSeconds(ended) - absl::FromUnixSeconds(began);
  return absl::FormatDuration(time < absl::Hours(1) ? time : absl::Trunc(time, absl::Minutes(1)));
}

std::string Spaced(const std::string& first, const std::string& second) {
  return first.empty() || second.empty() ? first + second : first + " " + second;
}

std::string OperatorOf(const NodeRow& node) {
  return Spaced(absl::StrCat("AS", node.asn), node.owner);
}

Html TextLink(const char* route, const Query& query, const std::string& text) {
  return Html::Link(route, query, Html::Text(text));
}

Html Note(const std::string& text) { return Html::Element("p", Html::Text(text)); }
Html Cell(const std::string& text) { return Html::Element("td", Html::Text(text)); }

Html TableOf(std::initializer_list<const char*> headings, const Html& rows) {
  if (rows.empty()) return {};
  Html head;
  for (const char* heading : headings) head += Html::Element("th", Html::Text(heading));
  return Html::Element(
      "table", Html::Element("thead", Html::Element("tr", head)) + Html::Element("tbody", rows));
}

// The cells under "Node", "Address", "Client" and "Country".
Html NodeCells(const NodeRow& node) {
  const Html id = TextLink("node", {{"id", node.id}}, node.id.substr(0, kShortIdDigits));
  return Html::Element("td class=id", id) + Cell(node.address) +
         Cell(Spaced(node.client, node.version)) + Cell(node.country);
}

Html NextLink(const char* route, const std::optional<Query>& next) {
  return next ? Html::Element("p id=next", TextLink(route, *next, "Next page")) : Html();
}

// A new search keeps the filters, and each of them is a link that takes it away.
Html SearchForm(Query query) {
  query.erase("after");
  Html fields =
      Html::Input(R"(type=search aria-label=Search placeholder="ID, ENR, IP, subnet or client")",
                  "q", query.contains("q") ? query.at("q") : "") +
      Html::Input("type=submit", "", "Search");
  Html filters;
  for (const auto& [name, value] : query) {
    if (name == "q") continue;
    Query without = query;
    without.erase(name);
    fields += Html::Input("type=hidden", name, value);
    std::string text = name + ": " + (value.empty() ? "not known" : value);
    if (name == "live") text = value == "1" ? "live" : "not live";
    filters += TextLink("nodes", without, text);
  }
  return Html::Element("form action=nodes", fields) + Html::Element("p id=filters", filters);
}

// `json` is the link to the same as JSON, and `search` what the form starts from.
std::string Framed(const std::string& title, const Html& json, const Query& search,
                   const Html& cards) {
  const Html links = TextLink(".", {}, "Overview") + TextLink("nodes", {}, "Nodes") +
                     TextLink("events", {}, "Events") + json;
  const Html header =
      Html::Element("header", Html::Element("h1", Html::Text(title)) + Html::Element("nav", links));
  return http::Document(title + " - kadgate monitor",
                        absl::StrCat("<style>", kPagesStyle, "</style>"),
                        header + SearchForm(search) + Html::Element("main", cards));
}

Html NodeFacts(const NodeHistory& history) {
  const NodeRow& node = history.node;
  Html rows =
      http::Row("ID", http::Copyable(node.id)) + http::Row("ENR", http::Copyable(node.record));
  rows += http::Row("Address", TextLink("nodes", {{"q", node.address}}, node.address));
  rows += node.live ? http::Row("Live since", Utc(node.live_since) + " UTC")
                    : http::Row("Left", Utc(node.last_seen) + " UTC");
  rows += http::Row("First seen", Utc(node.first_seen) + " UTC");
  rows += http::Row("Uptime, last 7 days",
                    Html::Text(absl::StrFormat("%.1f%%", 100 * history.uptime)) +
                        Html::Meter(static_cast<uint64_t>(1000 * history.uptime), 1000));
  const auto add_shared = [&](const char* name, const std::string& text, Query alike) {
    alike["live"] = "1";
    if (!text.empty()) rows += http::Row(name, TextLink("nodes", alike, text));
  };
  add_shared("Client", Spaced(node.client, node.version),
             {{"client", node.client}, {"version", node.version}});
  add_shared("Network", node.network, {{"network", node.network}});
  add_shared("Next fork", node.next_fork,
             {{"network", node.network}, {"next_fork", node.next_fork}});
  add_shared("Country", node.country, {{"country", node.country}});
  if (node.asn != 0) {
    rows += http::Row("Operator", Html::Link("nodes", {{"asn", std::to_string(node.asn)}},
                                             Html::Utf8Text(OperatorOf(node))));
  }
  return http::Facts(rows);
}

}  // namespace

std::string ToHtml(const NodeList& list, const Query& query) {
  Html rows;
  for (const NodeRow& node : list.nodes) {
    const Html state =
        node.live ? Html::Element("td class=live", Html::Text("live since " + Utc(node.live_since)))
                  : Html::Element("td class=warn", Html::Text("left " + Utc(node.last_seen)));
    rows += Html::Element("tr", NodeCells(node) + Cell(node.network) + state);
  }
  const Html table =
      TableOf({"Node", "Address", "Client", "Country", "Network", "State (UTC)"}, rows);
  const Html content = table.empty()
                           ? Note("No node matches. Only nodes that have answered are stored.")
                           : table + NextLink("nodes", list.next);
  return Framed(
      "Nodes", TextLink("nodes.json", query, "JSON"), query,
      http::WideCard(http::Grouped(list.total) + (list.total == 1 ? " node" : " nodes"), content));
}

std::string ToHtml(const EventList& list, const Query& query) {
  Html rows;
  for (const auto& [time, name, node] : list.events) {
    const Html event = Html::Element(
        std::string_view(name) == "left" ? "td class=warn" : "td class=live", Html::Text(name));
    rows += Html::Element("tr", Cell(Utc(time)) + event + NodeCells(node));
  }
  const Html kinds = Html::Element("nav", TextLink("events", {}, "All") +
                                              TextLink("events", {{"event", "joined"}}, "Joined") +
                                              TextLink("events", {{"event", "left"}}, "Left"));
  const Html table = TableOf({"Time (UTC)", "Event", "Node", "Address", "Client", "Country"}, rows);
  const Html content =
      kinds + (table.empty() ? Note("There are none.") : table) + NextLink("events", list.next);
  const std::string title =
      query.contains("event") ? "Nodes that " + query.at("event") : "All events";
  return Framed("Events", TextLink("events.json", query, "JSON"), {},
                http::WideCard(title + ", the latest first", content));
}

std::string ToHtml(const NodeHistory& history, const Query& query) {
  Html spells;
  for (const auto& [began, ended] : history.spells) {
    spells += Html::Element("tr", Cell(Utc(began)) + Cell(ended == 0 ? "still live" : Utc(ended)) +
                                      Cell(ended == 0 ? "" : Lasting(began, ended)));
  }
  Html names;
  for (const auto& each : history.agents)
    names += Html::Element("tr", Cell(Utc(each.time)) + Cell(each.text));
  Html records;
  for (const auto& each : history.records) {
    records += Html::Element("tr", Cell(Utc(each.time)) + Cell(absl::StrCat("seq ", each.seq)) +
                                       Html::Element("td", http::Copyable(each.text)));
  }
  return Framed("Node " + history.node.id.substr(0, kShortIdDigits),
                TextLink("node.json", query, "JSON"), {},
                http::WideCard(history.node.live ? "Live" : "Not live", NodeFacts(history)) +
                    http::Card("Uptime", TableOf({"From (UTC)", "To", "For"}, spells)) +
                    http::Card("Names", TableOf({"From (UTC)", "Name"}, names)) +
                    http::WideCard("Records", TableOf({"From (UTC)", "Number", "ENR"}, records)));
}

std::string ErrorHtml(const std::string& sentence, const Query& query) {
  const Query search = query.contains("q") ? Query{{"q", query.at("q")}} : Query();
  return Framed("Network monitor", {}, search,
                Html::Element("section class=\"wide alert\"", Note(sentence)));
}

}  // namespace kadgate::tools::monitor
