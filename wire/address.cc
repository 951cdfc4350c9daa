#include "kadgate/address.h"

#include <arpa/inet.h>

#include <bit>
#include <charconv>

#include "base/bytes.h"
#include "wire/keyed_hash.h"

namespace kadgate {
namespace {

std::optional<uint16_t> ParseNumber(std::string_view text) {
  uint16_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return number;
}

}  // namespace

std::optional<NodeId> NodeId::Parse(std::string_view hex) {
  const auto bytes = FromHex(hex);
  if (!bytes || bytes->size() != 32) return std::nullopt;
  return NodeId{ToArray<32>(*bytes)};
}

std::string NodeId::ToString() const { return ToHex(bytes); }

int LogDistance(const NodeId& a, const NodeId& b) {
  for (int i = 0; i < 32; ++i) {
    const unsigned difference = a.bytes[i] ^ b.bytes[i];
    if (difference != 0) return 8 * (31 - i) + static_cast<int>(std::bit_width(difference));
  }
  return 0;
}

std::optional<IpAddress> IpAddress::Parse(std::string_view text) {
  if (text.find('\0') != std::string_view::npos) return std::nullopt;
  const bool v6 = text.find(':') != std::string_view::npos;
  ByteArray<16> bytes{};
  if (inet_pton(v6 ? AF_INET6 : AF_INET, std::string(text).c_str(), bytes.data()) != 1) {
    return std::nullopt;
  }
  return FromBytes(ByteView(bytes).first(v6 ? 16 : 4));
}

std::optional<IpAddress> IpAddress::FromBytes(ByteView four_or_sixteen) {
  if (four_or_sixteen.size() != 4 && four_or_sixteen.size() != 16) return std::nullopt;
  IpAddress ip;
  ip.bytes_[10] = ip.bytes_[11] = 0xff;
  std::ranges::copy_backward(four_or_sixteen, ip.bytes_.end());
  return ip;
}

std::string IpAddress::ToString() const {
  std::array<char, INET6_ADDRSTRLEN> text{};
  return inet_ntop(is_v4() ? AF_INET : AF_INET6, bytes().data(), text.data(), text.size());
}

std::optional<Endpoint> Endpoint::Parse(std::string_view text,
                                        std::optional<uint16_t> default_port) {
  std::optional<uint16_t> port = default_port;
  const size_t colon = text.rfind(':');
  if (colon != std::string_view::npos && colon > 0 &&
      (text[colon - 1] == ']' || text.find(':') == colon)) {
    port = ParseNumber(text.substr(colon + 1));
    text = text.substr(0, colon);
  }
  if (text.starts_with('[') && text.ends_with(']')) text = text.substr(1, text.size() - 2);
  const auto ip = IpAddress::Parse(text);
  if (!ip || !port) return std::nullopt;
  return Endpoint{*ip, *port};
}

std::string Endpoint::ToString() const {
  return (ip.is_v4() ? ip.ToString() : "[" + ip.ToString() + "]") + ":" + std::to_string(port);
}

Subnet::Subnet(const IpAddress& ip, int bits)
    : bits_(static_cast<uint8_t>(std::clamp(bits, 0, ip.is_v4() ? 32 : 128))) {
  const ByteView bytes = ip.bytes();
  ByteArray<16> masked{};
  std::copy_n(bytes.begin(), bits_ / 8, masked.begin());
  if (bits_ % 8 != 0) masked[bits_ / 8] = bytes[bits_ / 8] & (0xff00 >> (bits_ % 8));
  base_ = IpAddress::FromBytes(ByteView(masked).first(bytes.size())).value_or(ip);
}

std::optional<Subnet> Subnet::Parse(std::string_view text) {
  const size_t slash = text.find('/');
  const auto ip = IpAddress::Parse(text.substr(0, slash));
  if (!ip) return std::nullopt;
  const uint16_t most = ip->is_v4() ? 32 : 128;
  const auto bits = slash == std::string_view::npos ? most : ParseNumber(text.substr(slash + 1));
  if (!bits || *bits > most) return std::nullopt;
  return Subnet(*ip, *bits);
}

std::string Subnet::ToString() const { return base_.ToString() + "/" + std::to_string(bits_); }

bool Subnet::Contains(const IpAddress& ip) const {
  return ip.is_v4() == base_.is_v4() && Subnet(ip, bits_).base_ == base_;
}

}  // namespace kadgate

size_t std::hash<kadgate::NodeId>::operator()(const kadgate::NodeId& id) const {
  return kadgate::wire::HashBytes(id.bytes);
}
