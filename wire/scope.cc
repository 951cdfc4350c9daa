#include "wire/scope.h"

#include "base/bytes.h"

namespace kadgate::wire {
namespace {

struct Range {
  uint32_t prefix;  // The first 32 bits of the address.
  int bits;
  Scope scope;
};

// From the IANA special-purpose address registries. The first match holds.
constexpr auto kV4Ranges = std::to_array<Range>({
    {0x7f000000, 8, Scope::kLoopback},    // 127/8
    {0x00000000, 8, Scope::kUnusable},    // 0/8
    {0xe0000000, 3, Scope::kUnusable},    // 224/4 and 240/4
    {0xa9fe0000, 16, Scope::kLinkLocal},  // 169.254/16
    {0x0a000000, 8, Scope::kLan},         // 10/8
    {0x64400000, 10, Scope::kLan},        // 100.64/10
    {0xac100000, 12, Scope::kLan},        // 172.16/12
    {0xc0a80000, 16, Scope::kLan},        // 192.168/16
    {0xc0000000, 24, Scope::kLan},        // 192.0.0/24
    {0xc0000200, 24, Scope::kLan},        // 192.0.2/24
    {0xc6120000, 15, Scope::kLan},        // 198.18/15
    {0xc6336400, 24, Scope::kLan},        // 198.51.100/24
    {0xcb007100, 24, Scope::kLan},        // 203.0.113/24
});
constexpr auto kV6Ranges = std::to_array<Range>({
    {0x20010db8, 32, Scope::kLan},        // 2001:db8::/32
    {0x20000000, 3, Scope::kPublic},      // 2000::/3
    {0xfc000000, 7, Scope::kLan},         // fc00::/7
    {0xfe800000, 10, Scope::kLinkLocal},  // fe80::/10
});
constexpr ByteArray<16> kV6Loopback = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1};

// Most first bytes begin no range, and a reply can ask about dozens of addresses.
constexpr auto kBeginsAV4Range = [] {
  std::array<bool, 256> begins{};
  for (const Range& range : kV4Ranges) {
    const int count = 1 << std::max(0, 8 - range.bits);
    for (int i = 0; i < count; ++i) begins[(range.prefix >> 24) + i] = true;
  }
  return begins;
}();

Scope Classify(ByteView address, std::span<const Range> ranges, Scope otherwise) {
  const uint64_t head = LoadBigEndian(address.first(4));
  for (const Range& range : ranges) {
    if ((head ^ range.prefix) >> (32 - range.bits) == 0) return range.scope;
  }
  return otherwise;
}

}  // namespace

Scope ScopeOf(const IpAddress& ip) {
  if (ip.is_v4()) {
    const ByteView bytes = ip.bytes();
    return kBeginsAV4Range[bytes[0]] ? Classify(bytes, kV4Ranges, Scope::kPublic) : Scope::kPublic;
  }
  return Classify(ip.bytes(), kV6Ranges,
                  Equal(ip.bytes(), kV6Loopback) ? Scope::kLoopback : Scope::kUnusable);
}

}  // namespace kadgate::wire
