#include "io/plugins/address.h"

#include <algorithm>
#include <charconv>

namespace kadgate::plugins {

std::optional<uint16_t> ParsePort(const std::string& text) {
  uint16_t port = 0;
  const char* end = text.data() + text.size();
  const auto result = std::from_chars(text.data(), end, port);
  if (result.ec != std::errc() || result.ptr != end) return std::nullopt;
  return port;
}

std::optional<HostPort> SplitHostPort(const std::string& text) {
  const size_t colon = text.rfind(':');
  if (colon == std::string::npos || colon == 0) return std::nullopt;
  const std::optional<uint16_t> port = ParsePort(text.substr(colon + 1));
  if (!port) return std::nullopt;
  if (text[0] == '[' && text[colon - 1] == ']') return HostPort{text.substr(1, colon - 2), *port};
  if (text.find(':') != colon) return std::nullopt;
  return HostPort{text.substr(0, colon), *port};
}

std::optional<Address> ParseIp(const std::string& text, uint16_t port) {
  const auto ip = IpAddress::Parse(text);
  return ip ? std::optional(ToAddress({*ip, port})) : std::nullopt;
}

Address ToAddress(const Endpoint& endpoint) {
  Address address{.port = endpoint.port,
                  .family = static_cast<uint16_t>(endpoint.ip.is_v4() ? 4 : 6)};
  std::ranges::copy(endpoint.ip.bytes(), address.ip);
  return address;
}

Endpoint ToEndpoint(const Address& address) {
  const ByteView ip(address.ip, address.family == 4 ? 4 : 16);
  return {IpAddress::FromBytes(ip).value_or(IpAddress()), address.port};
}

}  // namespace kadgate::plugins
