#include "tools/http/markup.h"

#include "absl/strings/str_replace.h"
#include "base/bytes.h"
#include "tools/printable_utf8.h"

namespace kadgate::tools::http {
namespace {

Html Titled(const char* tag, const std::string& title, const Html& content) {
  if (content.empty()) return {};
  return Html::Element(tag, Html::Element("h2", Html::Text(title)) + content);
}

std::string Quoted(const std::string& value) {
  return absl::StrCat("\"", absl::StrReplaceAll(Html::Text(value).str(), {{"\"", "&quot;"}}), "\"");
}

}  // namespace

Html Html::Text(const absl::AlphaNum& text) {
  // Printable would escape a backslash again, in text that has been through it.
  std::string markup;
  markup.reserve(text.size());
  for (const char each : text.Piece()) {
    if (each == '&') {
      markup += "&amp;";
    } else if (each == '<') {
      markup += "&lt;";
    } else if (each == '>') {
      markup += "&gt;";
    } else if (each < ' ' || each > '~') {
      markup += Printable({&each, 1});
    } else {
      markup += each;
    }
  }
  return Html(std::move(markup));
}

Html Html::Utf8Text(const std::string& text) {
  Html html;
  for (size_t at = 0; at < text.size();) {
    const size_t size = PlainUtf8Size(std::string_view(text).substr(at));
    html += size > 0 ? Html(text.substr(at, size)) : Text(text.substr(at, 1));
    at += std::max<size_t>(size, 1);
  }
  return html;
}

Html Html::Element(const char* tag, const Html& content) {
  const absl::string_view whole(tag);
  return Html(
      absl::StrCat("<", whole, ">", content.markup_, "</", whole.substr(0, whole.find(' ')), ">"));
}

Html Html::Meter(uint64_t value, uint64_t most) {
  return Html(absl::StrCat("<meter value=", value, " max=", most, "></meter>"));
}

Html Html::Link(const char* route) {
  return Html(absl::StrCat("<a href=\"", route, "\">/", route, "</a>"));
}

Html Html::Link(const char* route, const Query& query, const Html& content) {
  return Html(absl::StrCat("<a href=", Quoted(Target(route, query)), ">", content.markup_, "</a>"));
}

Html Html::Input(const char* attributes, const std::string& name, const std::string& value) {
  return Html(
      absl::StrCat("<input ", attributes, " name=", Quoted(name), " value=", Quoted(value), ">"));
}

Html& Html::operator+=(const Html& more) {
  markup_ += more.markup_;
  return *this;
}

std::string Grouped(uint64_t number) {
  std::string digits = std::to_string(number);
  for (size_t end = digits.size(); end > 3; end -= 3) digits.insert(end - 3, ",");
  return digits;
}

Html Row(const absl::AlphaNum& name, const Html& value) {
  return Html::Element("div", Html::Element("dt", Html::Text(name)) + Html::Element("dd", value));
}

Html Row(const absl::AlphaNum& name, const std::string& text) {
  return Row(name, Html::Text(text));
}
Html Row(const absl::AlphaNum& name, uint64_t count) { return Row(name, Grouped(count)); }

Html Copyable(const std::string& text) {
  return Html::Element("span class=copyable", Html::Element("code", Html::Text(text)) +
                                                  Html::Element("button", Html::Text("Copy")));
}

Html Figures(const char* title, const Html& rows) {
  if (rows.empty()) return {};
  const Html heading = *title == '\0' ? Html() : Html::Element("h3", Html::Text(title));
  return Html::Element("div", heading + Html::Element("dl class=figures", rows));
}

Html Facts(const Html& rows) { return rows.empty() ? rows : Html::Element("dl class=facts", rows); }

Html Columns(const Html& columns) {
  return columns.empty() ? columns : Html::Element("div class=columns", columns);
}

Html Card(const std::string& title, const Html& content) {
  return Titled("section", title, content);
}

Html WideCard(const std::string& title, const Html& content) {
  return Titled("section class=wide", title, content);
}

}  // namespace kadgate::tools::http
