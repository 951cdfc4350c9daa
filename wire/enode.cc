#include "wire/enode.h"

#include <charconv>

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "crypto/keccak.h"

namespace kadgate::wire {
namespace {

absl::Status Refuse(const char* cause) {
  return absl::InvalidArgumentError(absl::StrCat("not a valid enode:// URL: ", cause));
}

std::optional<uint16_t> ParsePort(std::string_view text) {
  uint16_t port = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), port);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(port)
                                                                  : std::nullopt;
}

std::string HostAndPort(const std::string& host, uint16_t port) {
  const bool v6 = host.find(':') != std::string::npos;
  return absl::StrCat(v6 ? "[" : "", host, v6 ? "]:" : ":", port);
}

std::string UrlOf(const KeyCoordinates& key, const std::string& host, uint16_t udp, uint16_t tcp) {
  std::string url = "enode://" + ToHex(key) + "@" + HostAndPort(host, tcp);
  if (udp != tcp) absl::StrAppend(&url, "?discport=", udp);
  return url;
}

}  // namespace

// A last label of digits is a mistyped IPv4 address.
bool IsHostName(std::string_view text) {
  const auto allowed = [](char c) {
    return absl::ascii_isalnum(c) || c == '-' || c == '_' || c == '.';
  };
  return text.size() <= 254 && std::ranges::all_of(text, allowed) && !text.starts_with('.') &&
         text.find("..") == std::string_view::npos &&
         text.find_first_not_of("0123456789.") != std::string_view::npos;
}

absl::StatusOr<NodeUrl> NodeUrl::Parse(std::string_view url) {
  constexpr std::string_view kScheme = "enode://";
  constexpr std::string_view kQuery = "discport=";
  if (!url.starts_with(kScheme)) return Refuse("it does not start with \"enode://\"");
  url.remove_prefix(kScheme.size());
  const size_t at = url.find('@');
  if (at == std::string_view::npos) return Refuse("it has no address");
  auto point = FromHex(url.substr(0, at));
  if (!point || point->size() != sizeof(KeyCoordinates))
    return Refuse("its key is not 128 hex digits");
  point->insert(point->begin(), 4);
  const auto key = crypto::PublicKey::Parse(*point);
  if (!key) return Refuse("its key is not on the curve");

  url.remove_prefix(at + 1);
  const std::string_view place = url.substr(0, url.find('?'));
  const size_t colon = std::min(place.rfind(':'), place.size());
  const auto endpoint = Endpoint::Parse(place);
  const std::string host(endpoint ? endpoint->ip.ToString() : place.substr(0, colon));
  const auto tcp = ParsePort(place.substr(std::min(colon + 1, place.size())));
  if (!tcp || (!endpoint && !IsHostName(host))) {
    return Refuse("its address is not IP:PORT, [IPV6]:PORT or NAME:PORT");
  }
  uint16_t udp = *tcp;
  if (const size_t query = url.find(kQuery, place.size()); query != std::string_view::npos) {
    url.remove_prefix(query + kQuery.size());
    udp = ParsePort(url.substr(0, url.find('&'))).value_or(0);
  }
  if (udp == 0) return Refuse("its UDP port is not from 1 to 65535");
  return NodeUrl{*key, host, udp, *tcp};
}

std::string NodeUrl::ToString() const { return UrlOf(key.Coordinates(), host, udp, tcp); }

std::string NodeUrl::Describe() const {
  return id().ToString().substr(0, 16) + " at " + HostAndPort(host, udp);
}

std::optional<IpAddress> NodeUrl::ip() const { return IpAddress::Parse(host); }

absl::StatusOr<Enode> Enode::Parse(std::string_view url) {
  const auto parsed = NodeUrl::Parse(url);
  if (!parsed.ok()) return parsed.status();
  if (const auto ip = parsed->ip()) return parsed->At(*ip);
  return Refuse("it has a host name in place of an IP address");
}

std::string Enode::ToString() const { return UrlOf(key, udp.ip.ToString(), udp.port, tcp); }

std::optional<Enode> Enode::Of(const Record& record) {
  const auto udp = record.udp4() ? record.udp4() : record.udp6();
  return udp ? std::optional(Of(record, *udp)) : std::nullopt;
}

Enode Enode::Of(const Record& record, const Endpoint& udp) {
  return {UnverifiedRecord(record).key().Coordinates(), udp,
          FindTcpPort(record.encoded(), udp.ip.is_v4()).value_or(0)};
}

NodeId Enode::id() const { return {crypto::Keccak256({key})}; }

}  // namespace kadgate::wire

namespace kadgate {

std::optional<std::string> Record::EnodeUrl() const {
  const auto enode = wire::Enode::Of(*this);
  return enode ? std::optional(enode->ToString()) : std::nullopt;
}

}  // namespace kadgate
