// Where a node is: in the ID space, and on the network. All of these are plain values.

#ifndef KADGATE_ADDRESS_H_
#define KADGATE_ADDRESS_H_

#include <array>
#include <compare>
#include <optional>
#include <string>
#include <string_view>

#include "kadgate/bytes.h"
#include "kadgate/export.h"

namespace kadgate {

// The Keccak-256 hash of a node's public key, or any other point in that space. Frozen.
struct KADGATE_EXPORT NodeId {
  // 64 hex digits, with or without "0x".
  static std::optional<NodeId> Parse(std::string_view hex);
  std::string ToString() const;

  auto operator<=>(const NodeId&) const = default;

  std::array<uint8_t, 32> bytes{};
};

// The length in bits of `a` XOR `b`: 0 for equal IDs, up to 256.
KADGATE_EXPORT int LogDistance(const NodeId& a, const NodeId& b);

// An IPv4 or IPv6 address. An IPv4-mapped IPv6 address is the IPv4 address. Frozen.
class KADGATE_EXPORT IpAddress {
 public:
  IpAddress() = default;  // "::"

  static std::optional<IpAddress> Parse(std::string_view text);
  static std::optional<IpAddress> FromBytes(ByteView four_or_sixteen);
  std::string ToString() const;

  bool is_v4() const {
    return std::string_view(reinterpret_cast<const char*>(bytes_.data()), 12) ==
           std::string_view("\0\0\0\0\0\0\0\0\0\0\xff\xff", 12);
  }
  ByteView bytes() const { return ByteView(bytes_).last(is_v4() ? 4 : 16); }

  auto operator<=>(const IpAddress&) const = default;

 private:
  std::array<uint8_t, 16> bytes_{};
};

// An address and a port. Frozen.
struct KADGATE_EXPORT Endpoint {
  // "192.0.2.1:9000" or "[2001:db8::1]:9000". With `default_port`, also a bare address.
  static std::optional<Endpoint> Parse(std::string_view text,
                                       std::optional<uint16_t> default_port = std::nullopt);
  std::string ToString() const;

  auto operator<=>(const Endpoint&) const = default;

  IpAddress ip;
  uint16_t port = 0;
};

// The addresses that share a prefix. Frozen.
class KADGATE_EXPORT Subnet {
 public:
  // Keeps the first `bits` bits of `ip`.
  Subnet(const IpAddress& ip, int bits);

  // "10.0.0.0/8", "2001:db8::/32", or one address.
  static std::optional<Subnet> Parse(std::string_view text);
  std::string ToString() const;

  const IpAddress& base() const { return base_; }
  int bits() const { return bits_; }
  bool Contains(const IpAddress& ip) const;

  auto operator<=>(const Subnet&) const = default;

 private:
  IpAddress base_;
  uint8_t bits_;
};

}  // namespace kadgate

// Seeded anew in each process, since peers choose the IDs that they claim.
template <>
struct KADGATE_EXPORT std::hash<kadgate::NodeId> {
  size_t operator()(const kadgate::NodeId& id) const;
};

#endif  // KADGATE_ADDRESS_H_
