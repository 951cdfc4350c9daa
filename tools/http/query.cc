#include "tools/http/query.h"

#include "absl/strings/ascii.h"
#include "base/bytes.h"

namespace kadgate::tools::http {
namespace {

std::string PercentDecoded(std::string_view text) {
  std::string decoded;
  for (size_t i = 0; i < text.size(); ++i) {
    const auto byte = text[i] == '%' ? FromHex(text.substr(i + 1, 2)) : std::nullopt;
    if (byte && byte->size() == 1) {
      decoded += AsText(*byte);
      i += 2;
    } else {
      decoded += text[i] == '+' ? ' ' : text[i];
    }
  }
  return decoded;
}

std::string PercentEncoded(std::string_view text) {
  std::string encoded;
  for (const char each : text) {
    if (absl::ascii_isalnum(each) || each == '-' || each == '.' || each == '_') {
      encoded += each;
    } else {
      encoded += "%" + ToHex(AsBytes({&each, 1}));
    }
  }
  return encoded;
}

}  // namespace

Query ParseQuery(std::string_view target) {
  target = target.substr(0, target.find('#'));
  Query query;
  for (size_t mark = target.find('?'); mark != std::string_view::npos;) {
    target.remove_prefix(mark + 1);
    mark = target.find('&');
    const std::string_view pair = target.substr(0, mark);
    if (pair.empty()) continue;
    const std::string_view name = pair.substr(0, pair.find('='));
    query[PercentDecoded(name)] =
        PercentDecoded(pair.substr(std::min(name.size() + 1, pair.size())));
  }
  return query;
}

std::string Target(std::string_view path, const Query& query) {
  std::string target(path);
  for (const auto& [name, value] : query) {
    target += target.size() == path.size() ? '?' : '&';
    target += PercentEncoded(name) + "=" + PercentEncoded(value);
  }
  return target;
}

}  // namespace kadgate::tools::http
