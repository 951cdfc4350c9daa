// Between an Endpoint and the structures of the socket calls.

#ifndef KADGATE_IO_SOCKET_ADDRESS_H_
#define KADGATE_IO_SOCKET_ADDRESS_H_

#include <netinet/in.h>
#include <sys/socket.h>

#include <cstring>

#include "base/bytes.h"
#include "kadgate/address.h"

namespace kadgate::io {

// Plain data, so that an array of them can be left untouched until it is used.
union SocketAddress {
  // With `mapped`, an IPv4 address takes the form that an IPv6 socket needs.
  static SocketAddress Of(const Endpoint& endpoint, bool mapped = false);

  socklen_t size() const { return any.sa_family == AF_INET ? sizeof v4 : sizeof v6; }

  sockaddr any;
  sockaddr_in v4;
  sockaddr_in6 v6;
};

// For the families AF_INET and AF_INET6.
Endpoint EndpointOf(const sockaddr& address);

struct InterfaceAddress {
  IpAddress ip;
  Subnet link;
  bool running;
};

std::vector<InterfaceAddress> InterfaceAddresses();

// As bind(), but it also takes an IPv6 address that an interface has and may not use yet, as just
// after a boot. Packets then come as soon as it may.
int Bind(int fd, const Endpoint& local);

// Has an IPv6 socket send from a lasting address, rather than from one that changes daily.
void PreferStableSource(int fd);

// Adds an item to a message's control data, whose buffer must have room.
template <typename Value>
void AddControl(msghdr& message, int level, int type, const Value& value) {
  char* const place = static_cast<char*>(message.msg_control) + message.msg_controllen;
  std::memset(place, 0, CMSG_SPACE(sizeof value));
  auto* item = reinterpret_cast<cmsghdr*>(place);
  item->cmsg_len = CMSG_LEN(sizeof value);
  item->cmsg_level = level;
  item->cmsg_type = type;
  std::memcpy(CMSG_DATA(item), &value, sizeof value);
  message.msg_controllen += CMSG_SPACE(sizeof value);
}

// Which of our addresses a datagram was written to, and which one it is to leave from.
inline constexpr size_t kLocalIpControlSize = CMSG_SPACE(sizeof(in6_pktinfo));
void AskForLocalIp(int fd, bool ipv6_socket);
std::optional<IpAddress> LocalIpOf(const msghdr& received);
void SetLocalIp(msghdr& message, const IpAddress& ip, bool ipv6_socket);

}  // namespace kadgate::io

#endif  // KADGATE_IO_SOCKET_ADDRESS_H_
