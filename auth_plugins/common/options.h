// The key=value options of a gate's SPEC, as a plug-in reads them.

#ifndef KADGATE_AUTH_PLUGINS_COMMON_OPTIONS_H_
#define KADGATE_AUTH_PLUGINS_COMMON_OPTIONS_H_

#include <initializer_list>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"
#include "kadgate/plugin.h"

namespace kadgate::auth {

class Options {
 public:
  // Refuses a key that is not `known`, an empty value, and a second value for a key that is not
  // also `repeatable`. The host has taken "listen", "announce" and "dns-server" already.
  static absl::StatusOr<Options> Parse(std::span<const kadgate_auth_option> given,
                                       const std::vector<std::string>& known,
                                       const std::vector<std::string>& repeatable);

  std::optional<std::string> Get(std::string_view key) const;
  std::vector<std::string> GetAll(std::string_view key) const;

  // `example` shows the value in the error: "FILE", "NAME@HOST".
  absl::StatusOr<std::string> Require(const std::string& key, const char* example) const;

  // The first choice is the default.
  absl::StatusOr<std::string> Choice(const std::string& key,
                                     std::initializer_list<const char*> choices) const;

  // A whole number from `min` to `max`.
  absl::StatusOr<int64_t> Number(const std::string& key, int64_t fallback, int64_t min,
                                 int64_t max) const;

 private:
  std::vector<std::pair<std::string, std::string>> values_;
};

}  // namespace kadgate::auth

#endif  // KADGATE_AUTH_PLUGINS_COMMON_OPTIONS_H_
