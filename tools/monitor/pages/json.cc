// These keys are an interface, and may not change. They are named as the file's columns are.

#include "base/json.h"

#include "tools/monitor/pages/render.h"

namespace kadgate::tools::monitor {
namespace {

using base::JsonObject;

std::string OrNull(const std::string& text) {
  return text.empty() ? "null" : JsonObject::Quote(text);
}
std::string OrNull(int64_t number) { return number == 0 ? "null" : std::to_string(number); }

std::string NextJson(const char* path, const std::optional<http::Query>& next) {
  return OrNull(next ? http::Target(path, *next) : "");
}

template <typename Rows, typename Describe>
std::string ObjectsJson(const Rows& rows, const Describe& describe) {
  std::vector<std::string> objects(rows.size());
  std::ranges::transform(rows, objects.begin(),
                         [&](const auto& row) { return describe(row).str(); });
  return JsonObject::Array(objects);
}

JsonObject RowJson(const NodeRow& node) {
  JsonObject json;
  json.Add("id", node.id).Add("record", node.record).Add("address", node.address);
  json.Add("live", node.live).Add("first_seen", node.first_seen).Add("last_seen", node.last_seen);
  json.AddRaw("live_since", OrNull(node.live_since)).AddRaw("network", OrNull(node.network));
  json.AddRaw("next_fork", OrNull(node.next_fork)).AddRaw("agent", OrNull(node.agent));
  json.AddRaw("client", OrNull(node.client)).AddRaw("version", OrNull(node.version));
  json.AddRaw("country", OrNull(node.country)).AddRaw("asn", OrNull(node.asn));
  return json.AddRaw("operator", OrNull(node.owner));
}

}  // namespace

std::string ToJson(const NodeList& list) {
  JsonObject json;
  json.Add("total", list.total).AddRaw("nodes", ObjectsJson(list.nodes, RowJson));
  return json.AddRaw("next", NextJson("/nodes.json", list.next)).str();
}

std::string ToJson(const EventList& list) {
  JsonObject json;
  json.AddRaw("events", ObjectsJson(list.events, [](const EventList::Event& event) {
                return JsonObject()
                    .Add("time", event.time)
                    .Add("event", event.name)
                    .AddRaw("node", RowJson(event.node).str());
              }));
  return json.AddRaw("next", NextJson("/events.json", list.next)).str();
}

std::string ToJson(const NodeHistory& history) {
  JsonObject json = RowJson(history.node).Add("uptime", history.uptime);
  json.AddRaw("spells", ObjectsJson(history.spells, [](const NodeHistory::Spell& spell) {
                return JsonObject().Add("began", spell.began).AddRaw("ended", OrNull(spell.ended));
              }));
  json.AddRaw(
      "records", ObjectsJson(history.records, [](const NodeHistory::Seen& each) {
        return JsonObject().Add("seen", each.time).Add("seq", each.seq).Add("record", each.text);
      }));
  json.AddRaw("agents", ObjectsJson(history.agents, [](const NodeHistory::Seen& each) {
                return JsonObject().Add("seen", each.time).Add("agent", each.text);
              }));
  return json.str();
}

std::string ErrorJson(const std::string& sentence) {
  return JsonObject().Add("error", sentence).str();
}

}  // namespace kadgate::tools::monitor
