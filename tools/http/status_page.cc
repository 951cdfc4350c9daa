// The page for people. It is whole without its script, and loads nothing else.

#include "kadgate/c.h"
#include "tools/http/cards.h"
#include "tools/http/document.h"

namespace kadgate::tools::http {
namespace {

// The build turns this file into a string.
constexpr const char* kStatusScript =
#include "status.js.inc"
    ;

constexpr const char* kRefresh = R"(<noscript><meta http-equiv="refresh" content="10"></noscript>)";

Html Header(const Snapshot& node) {
  Html links = Html::Link("metrics") + Html::Link("healthz") + Html::Link("table");
  if (node.has_discv4()) links += Html::Link("discv4-table");
  if (node.has_pool()) links += Html::Link("pool");
  if (node.gated) links += Html::Link("admissions");
  const Html name = Html::Text("kadgate") + Html::Element("small", Html::Text(kadgate_version()));
  return Html::Element("header", Html::Element("h1", name) + Html::Element("nav", links));
}

Html WarningsCard(const Snapshot& node) {
  if (node.warnings.empty()) return {};
  Html items;
  for (const std::string& warning : node.warnings)
    items += Html::Element("li", Html::Text(warning));
  return Html::Element("section class=\"wide alert\"",
                       Html::Element("h2", Html::Text("Warnings")) + Html::Element("ul", items));
}

}  // namespace

std::string StatusPage(const Snapshot& node) {
  const Html trouble = Html::Element("p id=trouble role=alert", {});
  const Html cards = WarningsCard(node) + NodeCards(node) + PeerCards(node) + ActivityCards(node);
  return Document("kadgate", kRefresh, Header(node) + trouble + Html::Element("main", cards),
                  kStatusScript);
}

std::string StatusScriptHash() { return ScriptHash(kStatusScript); }

}  // namespace kadgate::tools::http
