#include "ethereum/libp2p.h"

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "base/fields.h"

namespace kadgate::ethereum {
namespace {

constexpr std::string_view kDigits = "123456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz";

// A secp256k1 key in libp2p's protobuf, under the multihash that leaves its input as it is.
constexpr ByteArray<6> kPeerIdPrefix = {0x00, 0x25, 0x08, 0x02, 0x12, 0x21};

std::string Base58(ByteView bytes) {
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

std::optional<crypto::PublicKey> KeyOfPeerId(const std::string& id) {
  ByteArray<kPeerIdPrefix.size() + sizeof(crypto::CompressedPoint)> number{};
  for (const char digit : id) {
    size_t carry = kDigits.find(digit);
    if (carry == std::string_view::npos) return std::nullopt;
    for (size_t i = number.size(); i-- > 0; carry /= 256) {
      carry += size_t{number[i]} * 58;
      number[i] = carry % 256;
    }
  }
  const auto key = crypto::PublicKey::Parse(ByteView(number).subspan(kPeerIdPrefix.size()));
  return key && PeerIdOf(*key) == id ? key : std::nullopt;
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

std::string PeerIdOf(const crypto::PublicKey& key) {
  return Base58(FieldWriter().Raw(kPeerIdPrefix).Raw(key.Compressed()).Finish());
}

absl::StatusOr<wire::NodeUrl> ParseMultiaddr(std::string_view text) {
  const auto refuse = [](const char* cause) {
    return absl::InvalidArgumentError(absl::StrCat("not a multiaddr of a discovery port: ", cause));
  };
  const std::vector<std::string> parts = absl::StrSplit(std::string(text), '/', absl::SkipEmpty());
  const auto has = [&](const char* part) { return std::ranges::count(parts, part) != 0; };
  if (has("quic") || has("quic-v1")) {
    return refuse("it names the QUIC port; write /udp/PORT with the node's discovery port");
  }
  if (!has("p2p") && !has("ipfs")) {
    return refuse("it lacks /p2p/PEER_ID, and a node cannot be asked without its key");
  }
  if (parts.size() != 6 || (parts[2] != "udp" && parts[2] != "tcp") ||
      (parts[4] != "p2p" && parts[4] != "ipfs")) {
    return refuse("its form is not /ip4/HOST/udp/PORT/p2p/PEER_ID");
  }
  const std::string& host = parts[1];
  const auto ip = IpAddress::Parse(host);
  const bool is_name = parts[0] == "dns" || parts[0] == "dns4" || parts[0] == "dns6";
  if (is_name ? !wire::IsHostName(host) : !ip || parts[0] != (ip->is_v4() ? "ip4" : "ip6")) {
    return refuse("it does not start with /ip4/IP, /ip6/IP, or /dns, /dns4 or /dns6 and a name");
  }
  uint32_t port = 0;
  if (!absl::SimpleAtoi(parts[3], &port) || port == 0 || port > UINT16_MAX) {
    return refuse("its port is not from 1 to 65535");
  }
  const auto key = KeyOfPeerId(parts[5]);
  if (!key) return refuse("its peer ID is not that of a secp256k1 key, which starts with \"16U\"");
  const auto udp = static_cast<uint16_t>(port);
  return wire::NodeUrl{*key, ip ? ip->ToString() : host, udp,
                       parts[2] == "tcp" ? udp : uint16_t{0}};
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
