#include "auth_plugins/psyc/uniform.h"

#include <algorithm>
#include <charconv>

#include "absl/strings/ascii.h"

namespace kadgate::psyc {
namespace {

constexpr std::string_view kScheme = "psyc://";
constexpr size_t kMaxHostSize = 253;  // RFC 1035.
constexpr size_t kMaxLabelSize = 63;

bool IsHostCharacter(char c) { return absl::ascii_isalnum(c) || c == '.' || c == '-'; }
bool IsDigit(char c) { return absl::ascii_isdigit(c); }
bool IsResourceCharacter(char c) { return absl::ascii_isgraph(c) && c != '#'; }

std::string Lower(std::string_view text) { return absl::AsciiStrToLower(std::string(text)); }

// Each removes what it returns from the front of `text`.
std::string TakeWhile(std::string_view& text, bool (*wanted)(char)) {
  std::string taken(text.begin(), std::ranges::find_if_not(text, wanted));
  text.remove_prefix(taken.size());
  return taken;
}

std::string TakeOneOf(std::string_view& text, std::string_view wanted) {
  if (text.empty() || wanted.find(text.front()) == std::string_view::npos) return "";
  std::string taken(1, text.front());
  text.remove_prefix(1);
  return taken;
}

}  // namespace

std::optional<Uniform> Uniform::Parse(std::string_view text) {
  if (text.size() > kMaxUniformSize || Lower(text.substr(0, kScheme.size())) != kScheme) {
    return std::nullopt;
  }
  Uniform uniform;
  std::string_view rest = text.substr(kScheme.size());
  uniform.host = TakeWhile(rest, IsHostCharacter);
  if (!TakeOneOf(rest, ":").empty()) {
    uniform.port = TakeOneOf(rest, "-");
    uniform.port += TakeWhile(rest, IsDigit);
    uniform.transport = TakeOneOf(rest, uniform.port.empty() ? "g" : "cds");
  }
  uniform.root = text.substr(0, text.size() - rest.size());
  if (uniform.root.ends_with(':')) uniform.root.pop_back();
  if (!TakeOneOf(rest, "/").empty()) {
    uniform.resource = TakeWhile(rest, IsResourceCharacter);
    if (!TakeOneOf(rest, "#").empty()) uniform.channel = TakeWhile(rest, IsResourceCharacter);
  }
  if (!rest.empty() || uniform.host.empty() || uniform.port == "-") return std::nullopt;
  return uniform;
}

std::optional<uint16_t> Uniform::DialablePort() const {
  uint16_t number = 0;
  const auto [end, error] = std::from_chars(port.data(), port.data() + port.size(), number);
  if (error != std::errc() || number == 0) return std::nullopt;
  return number;
}

std::optional<std::string> CanonicalHost(std::string_view host) {
  if (host.ends_with('.')) host.remove_suffix(1);
  if (host.size() > kMaxHostSize || !std::ranges::all_of(host, IsHostCharacter)) {
    return std::nullopt;
  }
  for (size_t start = 0; start <= host.size();) {
    const size_t end = std::min(host.find('.', start), host.size());
    if (end == start || end - start > kMaxLabelSize) return std::nullopt;
    start = end + 1;
  }
  return Lower(host);
}

bool NameCovers(std::string_view dns_name, std::string_view host) {
  if (!dns_name.starts_with("*.")) return CanonicalHost(dns_name) == host;
  const size_t dot = host.find('.');
  return dot != std::string_view::npos && CanonicalHost(dns_name.substr(2)) == host.substr(dot + 1);
}

}  // namespace kadgate::psyc
