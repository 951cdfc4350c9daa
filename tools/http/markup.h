// The pieces of the pages that the server draws.

#ifndef KADGATE_TOOLS_HTTP_MARKUP_H_
#define KADGATE_TOOLS_HTTP_MARKUP_H_

#include <string>

#include "absl/strings/str_cat.h"
#include "tools/http/query.h"

namespace kadgate::tools::http {

// Markup. Text becomes part of it only by being escaped, and never as a tag or as the name of
// an attribute.
class Html {
 public:
  Html() = default;
  static Html Text(const absl::AlphaNum& text);

  // For text from the user's own files, which need not be ASCII.
  static Html Utf8Text(const std::string& text);

  // `tag` is a name with any attributes, such as "p class=note".
  static Html Element(const char* tag, const Html& content);

  // A bar that is filled to `value` of `most`.
  static Html Meter(uint64_t value, uint64_t most);

  // To one of our routes, given without its slash so that it holds behind a proxy.
  static Html Link(const char* route);
  static Html Link(const char* route, const Query& query, const Html& content);

  // A field of a form. `attributes` are such as "type=hidden".
  static Html Input(const char* attributes, const std::string& name, const std::string& value);

  Html& operator+=(const Html& more);
  friend Html operator+(Html first, const Html& second) { return std::move(first += second); }

  bool empty() const { return markup_.empty(); }
  const std::string& str() const { return markup_; }

 private:
  explicit Html(std::string markup) : markup_(std::move(markup)) {}

  std::string markup_;
};

// "20,000".
std::string Grouped(uint64_t number);

// A name and its value, for a list.
Html Row(const absl::AlphaNum& name, const Html& value);
Html Row(const absl::AlphaNum& name, const std::string& text);
Html Row(const absl::AlphaNum& name, uint64_t count);

// `text` with a button that copies it.
Html Copyable(const std::string& text);

// These are empty if their content is, so that what does not apply is left out.
Html Figures(const char* title, const Html& rows);  // Short values, at the right. No title for "".
Html Facts(const Html& rows);                       // Long values, at the left.
Html Columns(const Html& columns);
Html Card(const std::string& title, const Html& content);
Html WideCard(const std::string& title, const Html& content);

}  // namespace kadgate::tools::http

#endif  // KADGATE_TOOLS_HTTP_MARKUP_H_
