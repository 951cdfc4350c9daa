#include "io/socket_address.h"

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
