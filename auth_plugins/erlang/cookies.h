// Erlang cookies, and the files that hold them.

#ifndef KADGATE_AUTH_PLUGINS_ERLANG_COOKIES_H_
#define KADGATE_AUTH_PLUGINS_ERLANG_COOKIES_H_

#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace kadgate::auth::erlang {

// A line without spaces or quotes around it is taken whole, as erl takes it. Any other file is read
// as a list of one entry. No error shows the content.
absl::StatusOr<std::string> ReadCookieFile(const std::string& path);

class Cookies {
 public:
  explicit Cookies(const std::string& cookie = "") : fallback_{"*", cookie, cookie} {}

  // Adds the lines "PATTERN IN [OUT]". The first whose pattern matches a node's name applies.
  absl::Status AddFile(const std::string& path);

  // What `node` must prove to us, and what we prove to it.
  const std::string& In(std::string_view node) const { return Find(node).in; }
  const std::string& Out(std::string_view node) const { return Find(node).out; }

 private:
  struct Entry {
    std::string pattern;
    std::string in;
    std::string out;
  };

  const Entry& Find(std::string_view node) const;

  std::vector<Entry> entries_;
  Entry fallback_;
};

}  // namespace kadgate::auth::erlang

#endif  // KADGATE_AUTH_PLUGINS_ERLANG_COOKIES_H_
