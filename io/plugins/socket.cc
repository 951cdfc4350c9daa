#include "io/plugins/socket.h"

#include <arpa/inet.h>
#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <charconv>
#include <cstring>

#include "absl/strings/str_cat.h"
#include "base/bytes.h"

namespace kadgate::plugins {
namespace {

constexpr ByteArray<12> kMappedPrefix = {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff};

in6_addr ToIpv6(const Address& address) {
  in6_addr ip{};
  std::ranges::copy(kMappedPrefix, ip.s6_addr);
  std::ranges::copy_backward(IpBytes(address), std::end(ip.s6_addr));
  return ip;
}

ByteView ToView(const in_addr& ip) { return {reinterpret_cast<const uint8_t*>(&ip), sizeof ip}; }

union SocketAddress {
  SocketAddress() : v6{} {}

  SocketAddress(const Address& address, bool ipv6) : v6{} {
    if (ipv6) {
      v6 = {
          .sin6_family = AF_INET6, .sin6_port = htons(address.port), .sin6_addr = ToIpv6(address)};
    } else {
      v4 = {.sin_family = AF_INET, .sin_port = htons(address.port)};
      std::memcpy(&v4.sin_addr, address.ip, sizeof v4.sin_addr);
    }
  }

  Address ToAddress() const {
    if (any.sa_family == AF_INET) return MakeAddress(ToView(v4.sin_addr), ntohs(v4.sin_port));
    return MakeAddress(v6.sin6_addr.s6_addr, ntohs(v6.sin6_port));
  }

  sockaddr any;
  sockaddr_in v4;
  sockaddr_in6 v6;
};

// One datagram, with room to say which of our addresses it uses.
struct Message {
  Message(const uint8_t* data, size_t size) : part{const_cast<uint8_t*>(data), size} {}

  template <typename Info>
  void SetControl(int level, int type, const Info& info) {
    header.msg_controllen = CMSG_SPACE(sizeof info);
    cmsghdr* item = CMSG_FIRSTHDR(&header);
    item->cmsg_len = CMSG_LEN(sizeof info);
    item->cmsg_level = level;
    item->cmsg_type = type;
    std::memcpy(CMSG_DATA(item), &info, sizeof info);
  }

  iovec part;
  SocketAddress peer;
  alignas(cmsghdr) ByteArray<CMSG_SPACE(sizeof(in6_pktinfo))> control{};
  msghdr header{&peer, sizeof peer, &part, 1, control.data(), control.size(), 0};
};

absl::Status SocketError(const char* verb, const Address& address) {
  const char* cause = std::strerror(errno);
  return absl::UnavailableError(absl::StrCat("cannot ", verb, " ", ToString(address), ": ", cause));
}

}  // namespace

std::optional<uint16_t> ParsePort(const std::string& text) {
  uint16_t port = 0;
  const char* end = text.data() + text.size();
  const auto result = std::from_chars(text.data(), end, port);
  if (result.ec != std::errc() || result.ptr != end) return std::nullopt;
  return port;
}

std::optional<HostPort> SplitHostPort(const std::string& text) {
  const size_t colon = text.rfind(':');
  if (colon == std::string::npos || colon == 0) return std::nullopt;
  const std::optional<uint16_t> port = ParsePort(text.substr(colon + 1));
  if (!port) return std::nullopt;
  if (text[0] == '[' && text[colon - 1] == ']') return HostPort{text.substr(1, colon - 2), *port};
  if (text.find(':') != colon) return std::nullopt;
  return HostPort{text.substr(0, colon), *port};
}

std::optional<Address> ParseIp(const std::string& text, uint16_t port) {
  ByteArray<16> ip{};
  if (inet_pton(AF_INET, text.c_str(), ip.data()) == 1) return MakeAddress({ip.data(), 4}, port);
  if (inet_pton(AF_INET6, text.c_str(), ip.data()) == 1) return MakeAddress(ip, port);
  return std::nullopt;
}

Address MakeAddress(ByteView ip, uint16_t port) {
  if (ip.size() == 16 && Equal(ip.first(12), kMappedPrefix)) ip = ip.last(4);
  Address address{.port = port, .family = static_cast<uint16_t>(ip.size() == 4 ? 4 : 6)};
  std::ranges::copy(ip, address.ip);
  return address;
}

ByteView IpBytes(const Address& address) { return {address.ip, address.family == 4 ? 4U : 16U}; }

std::string ToString(const Address& address) {
  std::array<char, INET6_ADDRSTRLEN> ip{};
  inet_ntop(address.family == 4 ? AF_INET : AF_INET6, address.ip, ip.data(), ip.size());
  if (address.family == 4) return absl::StrCat(ip.data(), ":", address.port);
  return absl::StrCat("[", ip.data(), "]:", address.port);
}

Socket Socket::Open(bool stream, const Address& address) {
  const bool ipv6 = address.family == 6;
  const int type = (stream ? SOCK_STREAM : SOCK_DGRAM) | SOCK_NONBLOCK | SOCK_CLOEXEC;
  Socket opened(socket(ipv6 ? AF_INET6 : AF_INET, type, 0), ipv6);
  // A handshake is a run of small messages. Accepted sockets inherit this.
  if (opened && stream) opened.Set(IPPROTO_TCP, TCP_NODELAY, 1);
  return opened;
}

absl::StatusOr<Socket> Socket::Listen(bool stream, const Address& local) {
  Socket opened = Open(stream, local);
  if (!opened) return SocketError("listen on", local);
  if (opened.ipv6_) opened.Set(IPPROTO_IPV6, IPV6_V6ONLY, 0);
  if (stream) {
    opened.Set(SOL_SOCKET, SO_REUSEADDR, 1);
  } else if (opened.ipv6_) {
    opened.Set(IPPROTO_IPV6, IPV6_RECVPKTINFO, 1);
  } else {
    opened.Set(IPPROTO_IP, IP_PKTINFO, 1);
  }
  const SocketAddress name(local, opened.ipv6_);
  if (bind(opened.fd_, &name.any, sizeof name) != 0 ||
      (stream && listen(opened.fd_, SOMAXCONN) != 0)) {
    return SocketError("listen on", local);
  }
  return opened;
}

absl::StatusOr<Socket> Socket::Connect(bool stream, const Address& remote, const Address* source) {
  Socket opened = Open(stream, remote);
  if (!opened) return SocketError("reach", remote);
  if (source != nullptr) {
    opened.Set(IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, 1);
    const SocketAddress name(MakeAddress(IpBytes(*source), 0), opened.ipv6_);
    if (bind(opened.fd_, &name.any, sizeof name) != 0) return SocketError("dial from", *source);
  }
  const SocketAddress name(remote, opened.ipv6_);
  if (connect(opened.fd_, &name.any, sizeof name) != 0 && errno != EINPROGRESS) {
    return SocketError("reach", remote);
  }
  return opened;
}

Socket& Socket::operator=(Socket&& other) noexcept {
  std::swap(fd_, other.fd_);
  std::swap(ipv6_, other.ipv6_);
  return *this;
}

Socket::~Socket() {
  if (fd_ >= 0) close(fd_);
}

void Socket::Set(int level, int option, int value) const {
  setsockopt(fd_, level, option, &value, sizeof value);
}

Address Socket::Local() const {
  SocketAddress name;
  socklen_t size = sizeof name;
  getsockname(fd_, &name.any, &size);
  return name.ToAddress();
}

int Socket::TakeError() const {
  int error = 0;
  socklen_t size = sizeof error;
  return getsockopt(fd_, SOL_SOCKET, SO_ERROR, &error, &size) == 0 ? error : errno;
}

Socket Socket::Accept(Address& remote) const {
  SocketAddress name;
  socklen_t size = sizeof name;
  Socket accepted(accept4(fd_, &name.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC), ipv6_);
  remote = name.ToAddress();
  return accepted;
}

ssize_t Socket::Read(std::span<uint8_t> buffer) const {
  return recv(fd_, buffer.data(), buffer.size(), 0);
}

ssize_t Socket::Write(ByteView bytes) const {
  return send(fd_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
}

ssize_t Socket::ReadFrom(std::span<uint8_t> buffer, Address& remote, Address& local) const {
  Message message(buffer.data(), buffer.size());
  const ssize_t size = recvmsg(fd_, &message.header, 0);
  if (size < 0) return size;
  remote = message.peer.ToAddress();
  const cmsghdr* item = CMSG_FIRSTHDR(&message.header);
  if (item != nullptr && ipv6_) {
    in6_pktinfo info{};
    std::memcpy(&info, CMSG_DATA(item), sizeof info);
    local = MakeAddress(info.ipi6_addr.s6_addr, local.port);
  } else if (item != nullptr) {
    in_pktinfo info{};
    std::memcpy(&info, CMSG_DATA(item), sizeof info);
    local = MakeAddress(ToView(info.ipi_addr), local.port);
  }
  return size;
}

void Socket::WriteTo(ByteView bytes, const Address& remote, const Address& local) const {
  Message message(bytes.data(), bytes.size());
  message.peer = SocketAddress(remote, ipv6_);
  if (ipv6_) {
    message.SetControl(IPPROTO_IPV6, IPV6_PKTINFO, in6_pktinfo{.ipi6_addr = ToIpv6(local)});
  } else {
    message.SetControl(IPPROTO_IP, IP_PKTINFO,
                       in_pktinfo{.ipi_spec_dst = SocketAddress(local, false).v4.sin_addr});
  }
  sendmsg(fd_, &message.header, 0);
}

}  // namespace kadgate::plugins
