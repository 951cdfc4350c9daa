#include "io/socket_address.h"

#include <ifaddrs.h>
#include <net/if.h>

#include <bit>

namespace kadgate::io {
namespace {

template <typename Address>
IpAddress ToIp(const Address& address) {
  return IpAddress::FromBytes({reinterpret_cast<const uint8_t*>(&address), sizeof address})
      .value_or(IpAddress());
}

template <typename Info>
Info Read(const cmsghdr* item) {
  Info info;
  std::memcpy(&info, CMSG_DATA(item), sizeof info);
  return info;
}

}  // namespace

SocketAddress SocketAddress::Of(const Endpoint& endpoint, bool mapped) {
  const ByteView ip = endpoint.ip.bytes();
  SocketAddress address{.v6 = {}};
  if (endpoint.ip.is_v4() && !mapped) {
    address.v4 = {.sin_family = AF_INET, .sin_port = htons(endpoint.port)};
    std::memcpy(&address.v4.sin_addr, ip.data(), sizeof address.v4.sin_addr);
    return address;
  }
  address.v6 = {.sin6_family = AF_INET6, .sin6_port = htons(endpoint.port)};
  uint8_t* const bytes = address.v6.sin6_addr.s6_addr;
  bytes[10] = bytes[11] = 0xff;
  std::ranges::copy_backward(ip, bytes + sizeof(in6_addr));
  return address;
}

Endpoint EndpointOf(const sockaddr& address) {
  if (address.sa_family == AF_INET) {
    const auto& v4 = reinterpret_cast<const sockaddr_in&>(address);
    return {ToIp(v4.sin_addr), ntohs(v4.sin_port)};
  }
  const auto& v6 = reinterpret_cast<const sockaddr_in6&>(address);
  return {ToIp(v6.sin6_addr), ntohs(v6.sin6_port)};
}

std::vector<InterfaceAddress> InterfaceAddresses() {
  std::vector<InterfaceAddress> found;
  ifaddrs* first = nullptr;
  if (getifaddrs(&first) != 0) return found;
  for (const ifaddrs* each = first; each != nullptr; each = each->ifa_next) {
    const int family = each->ifa_addr != nullptr ? each->ifa_addr->sa_family : AF_UNSPEC;
    if ((family != AF_INET && family != AF_INET6) || each->ifa_netmask == nullptr) continue;
    const IpAddress ip = EndpointOf(*each->ifa_addr).ip;
    const IpAddress mask = EndpointOf(*each->ifa_netmask).ip;
    int bits = 0;
    for (const uint8_t byte : mask.bytes()) bits += std::popcount(byte);
    found.push_back({ip, {ip, bits}, (each->ifa_flags & IFF_RUNNING) != 0});
  }
  freeifaddrs(first);
  return found;
}

int Bind(int fd, const Endpoint& local) {
  const SocketAddress address = SocketAddress::Of(local);
  if (bind(fd, &address.any, address.size()) == 0) return 0;
  if (errno != EADDRNOTAVAIL) return -1;
  if (std::ranges::count(InterfaceAddresses(), local.ip, &InterfaceAddress::ip) != 0) {
    const int yes = 1;
    setsockopt(fd, IPPROTO_IP, IP_FREEBIND, &yes, sizeof yes);
  }
  return bind(fd, &address.any, address.size());
}

void PreferStableSource(int fd) {
  const int prefer_public = 2;  // IPV6_PREFER_SRC_PUBLIC, whose header clashes with libc's.
  setsockopt(fd, IPPROTO_IPV6, IPV6_ADDR_PREFERENCES, &prefer_public, sizeof prefer_public);
}

void AskForLocalIp(int fd, bool ipv6_socket) {
  const int yes = 1;
  setsockopt(fd, ipv6_socket ? IPPROTO_IPV6 : IPPROTO_IP,
             ipv6_socket ? IPV6_RECVPKTINFO : IP_PKTINFO, &yes, sizeof yes);
}

std::optional<IpAddress> LocalIpOf(const msghdr& received) {
  const cmsghdr* item = CMSG_FIRSTHDR(&received);
  if (item == nullptr) return std::nullopt;
  if (item->cmsg_level == IPPROTO_IPV6) return ToIp(Read<in6_pktinfo>(item).ipi6_addr);
  return ToIp(Read<in_pktinfo>(item).ipi_addr);
}

void SetLocalIp(msghdr& message, const IpAddress& ip, bool ipv6_socket) {
  const SocketAddress local = SocketAddress::Of({ip}, ipv6_socket);
  if (ipv6_socket) {
    AddControl(message, IPPROTO_IPV6, IPV6_PKTINFO, in6_pktinfo{.ipi6_addr = local.v6.sin6_addr});
  } else {
    AddControl(message, IPPROTO_IP, IP_PKTINFO, in_pktinfo{.ipi_spec_dst = local.v4.sin_addr});
  }
}

}  // namespace kadgate::io
