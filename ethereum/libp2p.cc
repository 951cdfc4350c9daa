#include "ethereum/libp2p.h"

#include "absl/strings/str_cat.h"
#include "base/fields.h"

namespace kadgate::ethereum {
namespace {

std::string Base58(ByteView bytes) {
  constexpr std::string_view kDigits = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";
  Bytes digits;  // The lowest first.
  for (const uint8_t byte : bytes) {
    unsigned carry = byte;
    for (size_t i = 0; i < digits.size() || carry != 0; ++i) {
      if (i == digits.size()) digits.push_back(0);
      carry += digits[i] * 256;
      digits[i] = carry % 58;
      carry /= 58;
    }
  }
  std::string text(std::min(AsText(bytes).find_first_not_of('\0'), bytes.size()), '1');
  for (size_t i = digits.size(); i-- > 0;) text += kDigits[digits[i]];
  return text;
}

struct Protocol {
  enum Value : uint8_t { kNone, kIp4, kIp6, kPort, kName, kPeer };

  uint64_t code;
  const char* name;
  Value value;
};

// From the table of multiformats/multiaddr.
constexpr auto kProtocols = std::to_array<Protocol>({
    {4, "ip4", Protocol::kIp4},
    {6, "tcp", Protocol::kPort},
    {41, "ip6", Protocol::kIp6},
    {53, "dns", Protocol::kName},
    {54, "dns4", Protocol::kName},
    {55, "dns6", Protocol::kName},
    {56, "dnsaddr", Protocol::kName},
    {273, "udp", Protocol::kPort},
    {290, "p2p-circuit", Protocol::kNone},
    {421, "p2p", Protocol::kPeer},
    {448, "tls", Protocol::kNone},
    {460, "quic", Protocol::kNone},
    {461, "quic-v1", Protocol::kNone},
    {477, "ws", Protocol::kNone},
    {478, "wss", Protocol::kNone},
});

std::optional<std::string> TakeValue(Protocol::Value kind, ByteView& rest) {
  constexpr std::array<uint64_t, 4> kSizes = {0, 4, 16, 2};
  const auto size = kind < kSizes.size() ? kSizes[kind] : TakeVarint(rest);
  if (!size || *size > rest.size()) return std::nullopt;
  const ByteView value = std::exchange(rest, rest.subspan(*size)).first(*size);
  if (kind == Protocol::kNone) return "";
  if (kind == Protocol::kPort) return absl::StrCat("/", LoadBigEndian(value));
  if (kind == Protocol::kPeer) return "/" + Base58(value);
  if (kind != Protocol::kName) return "/" + IpAddress::FromBytes(value)->ToString();
  if (value.empty() || AsText(value).find_first_of("/ ") != std::string::npos) return std::nullopt;
  return "/" + Printable(AsText(value));
}

}  // namespace

// The key in libp2p's protobuf, under the multihash that leaves its input as it is.
std::string PeerIdOf(const crypto::PublicKey& key) {
  constexpr ByteArray<6> kPrefix = {0x00, 0x25, 0x08, 0x02, 0x12, 0x21};
  return Base58(FieldWriter().Raw(kPrefix).Raw(key.Compressed()).Finish());
}

std::vector<std::string> MultiaddrsOf(const Record& record) {
  std::vector<std::string> addresses;
  const std::string peer = "/p2p/" + PeerIdOf(wire::UnverifiedRecord(record).key());
  for (const bool v4 : {true, false}) {
    const auto ip = IpAddress::FromBytes(record.Get(v4 ? "ip" : "ip6").value_or(ByteView()));
    if (!ip || ip->is_v4() != v4) continue;
    const std::string host = (v4 ? "/ip4/" : "/ip6/") + ip->ToString();
    if (const auto port = wire::FindTcpPort(record.encoded(), v4)) {
      addresses.push_back(absl::StrCat(host, "/tcp/", *port, peer));
    }
    if (const auto port = wire::FindPort(record.encoded(), v4 ? "quic" : "quic6")) {
      addresses.push_back(absl::StrCat(host, "/udp/", *port, "/quic-v1", peer));
    }
  }
  return addresses;
}

std::optional<std::string> MultiaddrText(ByteView binary) {
  std::string text;
  do {
    const auto* protocol =
        std::ranges::find(kProtocols, TakeVarint(binary).value_or(0), &Protocol::code);
    if (protocol == kProtocols.end()) return std::nullopt;
    const auto value = TakeValue(protocol->value, binary);
    if (!value) return std::nullopt;
    absl::StrAppend(&text, "/", protocol->name, *value);
  } while (!binary.empty());
  return text;
}

std::optional<uint64_t> TakeVarint(ByteView& bytes) {
  uint64_t value = 0;
  for (size_t i = 0; i < bytes.size() && (i < 9 || (i == 9 && bytes[i] <= 1)); ++i) {
    value |= uint64_t{bytes[i] & 0x7fU} << 7 * i;
    if (bytes[i] >= 0x80) continue;
    bytes = bytes.subspan(i + 1);
    return value;
  }
  return std::nullopt;
}

}  // namespace kadgate::ethereum
