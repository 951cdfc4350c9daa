#include "wire/enode.h"

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "crypto/keccak.h"

namespace kadgate::wire {

absl::StatusOr<Enode> Enode::Parse(std::string_view url) {
  constexpr std::string_view kScheme = "enode://";
  constexpr std::string_view kQuery = "?discport=";
  const auto refuse = [](const char* cause) {
    return absl::InvalidArgumentError(absl::StrCat("not a valid enode:// URL: ", cause));
  };
  if (!url.starts_with(kScheme)) return refuse("it does not start with \"enode://\"");
  url.remove_prefix(kScheme.size());
  const size_t at = url.find('@');
  if (at == std::string_view::npos) return refuse("it has no address");
  const auto key = FromHex(url.substr(0, at));
  if (!key || key->size() != sizeof(KeyCoordinates)) return refuse("its key is not 128 hex digits");
  Bytes point = {4};
  point.insert(point.end(), key->begin(), key->end());
  if (!crypto::PublicKey::Parse(point)) return refuse("its key is not on the curve");

  url.remove_prefix(at + 1);
  const auto address = Endpoint::Parse(url.substr(0, url.find('?')));
  if (!address) return refuse("it has no IP address and port; host names are not resolved");
  uint32_t udp = address->port;
  if (const size_t query = url.find(kQuery); query != std::string_view::npos) {
    url.remove_prefix(query + kQuery.size());
    if (!absl::SimpleAtoi(std::string(url.substr(0, url.find('&'))), &udp)) udp = 0;
  }
  if (udp == 0 || udp > UINT16_MAX) return refuse("its UDP port is not from 1 to 65535");
  return Enode{ToArray<64>(*key), {address->ip, static_cast<uint16_t>(udp)}, address->port};
}

std::string Enode::ToString() const {
  std::string url = "enode://" + ToHex(key) + "@" + Endpoint{udp.ip, tcp}.ToString();
  if (udp.port != tcp) absl::StrAppend(&url, "?discport=", udp.port);
  return url;
}

std::optional<Enode> Enode::Of(const Record& record) {
  const auto udp = record.udp4() ? record.udp4() : record.udp6();
  if (!udp) return std::nullopt;
  return Enode{UnverifiedRecord(record).key().Coordinates(), *udp,
               FindTcpPort(record.encoded(), udp->ip.is_v4()).value_or(0)};
}

NodeId Enode::id() const { return {crypto::Keccak256({key})}; }

}  // namespace kadgate::wire

namespace kadgate {

std::optional<std::string> Record::EnodeUrl() const {
  const auto enode = wire::Enode::Of(*this);
  return enode ? std::optional(enode->ToString()) : std::nullopt;
}

}  // namespace kadgate
