#include "io/host_addresses.h"

#include <unistd.h>

#include "io/socket_address.h"

namespace kadgate::io {
namespace {

// Reserved addresses that are on nobody's link, so only a default route leads to them.
constexpr char kFarIpv4[] = "192.0.0.8:9";
constexpr char kFarIpv6[] = "[2001:2::1]:9";

// Connecting a UDP socket only picks a route and a source.
std::optional<IpAddress> DefaultSource(bool v4) {
  SocketAddress address = SocketAddress::Of(Endpoint::Parse(v4 ? kFarIpv4 : kFarIpv6).value());
  socklen_t size = address.size();
  const int fd = socket(address.any.sa_family, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (fd < 0) return std::nullopt;
  if (!v4) PreferStableSource(fd);
  const bool routed =
      connect(fd, &address.any, size) == 0 && getsockname(fd, &address.any, &size) == 0;
  close(fd);
  return routed ? std::optional(EndpointOf(address.any).ip) : std::nullopt;
}

// Not while the kernel is still checking that no neighbour has it.
bool IsReady(const IpAddress& ip) {
  if (ip.is_v4()) return true;
  const SocketAddress address = SocketAddress::Of({ip});
  const int fd = socket(AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (fd < 0) return true;
  const bool ready = bind(fd, &address.any, address.size()) == 0 || errno != EADDRNOTAVAIL;
  close(fd);
  return ready;
}

}  // namespace

bool HasIpv6() {
  const int fd = socket(AF_INET6, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  if (fd >= 0) close(fd);
  return fd >= 0;
}

dht::HostFacts ReadHostFacts() {
  dht::HostFacts host;
  const auto usable = [](const IpAddress& ip) {
    return wire::ScopeOf(ip) >= wire::Scope::kLoopback;
  };
  for (const InterfaceAddress& each : InterfaceAddresses()) {
    if (each.running && usable(each.ip) && IsReady(each.ip))
      host.addresses.push_back({each.ip, each.link});
  }
  // A sandbox may forbid the listing of interfaces.
  const IpAddress loopback = IpAddress::Parse("127.0.0.1").value();
  if (host.addresses.empty()) host.addresses.push_back({loopback, {loopback, 8}});
  for (const bool v4 : {false, true}) {
    const auto source = DefaultSource(v4);
    if (!source || !usable(*source)) continue;
    host.has_default_route[v4] = true;
    if (!host.Owns(*source)) host.addresses.push_back({*source, {*source, 128}});
    std::ranges::stable_partition(host.addresses,
                                  [&](const auto& each) { return each.ip == source; });
  }
  return host;
}

}  // namespace kadgate::io
