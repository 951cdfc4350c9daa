// Erlang cookies, and the files that hold them.

#ifndef KADGATE_AUTH_PLUGINS_ERLANG_COOKIES_H_
#define KADGATE_AUTH_PLUGINS_ERLANG_COOKIES_H_

#include <functional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "auth_plugins/common/options.h"
#include "base/bytes.h"

namespace kadgate::auth::erlang {

// A line without spaces or quotes around it is taken whole, as erl takes it. Any other file is read
// as a list of one entry. No error shows the content.
absl::StatusOr<std::string> ReadCookieFile(const std::string& path);

class Cookies {
 public:
  explicit Cookies(const std::string& cookie = "") : fallback_{"*", cookie, cookie} {}

  // From the option accept-cookie-file, if that is given and its file is not empty.
  absl::Status AddSecond(const Options& options);

  // Adds the lines "PATTERN IN [OUT]". The first whose pattern matches a node's name applies.
  absl::Status AddFile(const std::string& path);

  // What we prove to `node`.
  const std::string& Out(std::string_view node) const { return Find(node).out; }

  // If `shown` holds for a cookie that `node` may prove to us: the cookie to answer it with.
  const std::string* Check(std::string_view node,
                           const std::function<bool(const std::string&)>& shown) const;

  // The binding's proof, and whether `node` has given it.
  Bytes Mac(std::string_view verifier, ByteView statement) const;
  bool CheckMac(std::string_view node, ByteView statement, ByteView mac) const;

 private:
  struct Entry {
    std::string pattern;
    std::string in;
    std::string out;
  };

  const Entry& Find(std::string_view node) const;

  std::vector<Entry> entries_;
  Entry fallback_;
  std::string second_;  // Beside the fallback, or empty.
};

}  // namespace kadgate::auth::erlang

#endif  // KADGATE_AUTH_PLUGINS_ERLANG_COOKIES_H_
