#include "io/socket.h"

#include <netinet/tcp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cstring>

#include "absl/strings/str_cat.h"
#include "io/socket_address.h"

namespace kadgate::io {
namespace {

// One datagram, with room to say which of our addresses it uses.
struct Message {
  Message(const uint8_t* data, size_t size) : part{const_cast<uint8_t*>(data), size} {}

  iovec part;
  SocketAddress peer{.v6 = {}};
  alignas(cmsghdr) ByteArray<kLocalIpControlSize> control{};
  msghdr header{&peer, sizeof peer, &part, 1, control.data(), control.size(), 0};
};

absl::Status SocketError(const char* verb, const Endpoint& address) {
  const char* cause = std::strerror(errno);
  return absl::UnavailableError(
      absl::StrCat("cannot ", verb, " ", address.ToString(), ": ", cause));
}

}  // namespace

Socket Socket::Open(bool stream, const Endpoint& address) {
  const bool ipv6 = !address.ip.is_v4();
  const int type = (stream ? SOCK_STREAM : SOCK_DGRAM) | SOCK_NONBLOCK | SOCK_CLOEXEC;
  Socket opened(socket(ipv6 ? AF_INET6 : AF_INET, type, 0), ipv6);
  // A handshake is a run of small messages. Accepted sockets inherit this.
  if (opened && stream) opened.Set(IPPROTO_TCP, TCP_NODELAY, 1);
  return opened;
}

absl::StatusOr<Socket> Socket::Listen(bool stream, const Endpoint& local) {
  Socket opened = Open(stream, local);
  if (!opened) return SocketError("listen on", local);
  if (opened.ipv6_) opened.Set(IPPROTO_IPV6, IPV6_V6ONLY, 0);
  if (stream) {
    opened.Set(SOL_SOCKET, SO_REUSEADDR, 1);
  } else {
    AskForLocalIp(opened.fd_, opened.ipv6_);
  }
  if (Bind(opened.fd_, local) != 0 || (stream && listen(opened.fd_, SOMAXCONN) != 0)) {
    return SocketError("listen on", local);
  }
  return opened;
}

absl::StatusOr<Socket> Socket::Connect(bool stream, const Endpoint& remote,
                                       const IpAddress* source) {
  Socket opened = Open(stream, remote);
  if (!opened) return SocketError("reach", remote);
  if (opened.ipv6_) PreferStableSource(opened.fd_);
  if (source != nullptr) {
    opened.Set(IPPROTO_IP, IP_BIND_ADDRESS_NO_PORT, 1);
    const SocketAddress name = SocketAddress::Of({*source});
    if (bind(opened.fd_, &name.any, sizeof name) != 0) return SocketError("dial from", {*source});
  }
  const SocketAddress name = SocketAddress::Of(remote);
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

Endpoint Socket::Local() const {
  SocketAddress name{.v6 = {}};
  socklen_t size = sizeof name;
  getsockname(fd_, &name.any, &size);
  return EndpointOf(name.any);
}

int Socket::TakeError() const {
  int error = 0;
  socklen_t size = sizeof error;
  return getsockopt(fd_, SOL_SOCKET, SO_ERROR, &error, &size) == 0 ? error : errno;
}

Socket Socket::Accept(Endpoint& remote) const {
  SocketAddress name{.v6 = {}};
  socklen_t size = sizeof name;
  Socket accepted(accept4(fd_, &name.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC), ipv6_);
  remote = EndpointOf(name.any);
  return accepted;
}

ssize_t Socket::Read(std::span<uint8_t> buffer) const {
  return recv(fd_, buffer.data(), buffer.size(), 0);
}

ssize_t Socket::Write(ByteView bytes) const {
  return send(fd_, bytes.data(), bytes.size(), MSG_NOSIGNAL);
}

ssize_t Socket::ReadFrom(std::span<uint8_t> buffer, Endpoint& remote, Endpoint& local) const {
  Message message(buffer.data(), buffer.size());
  const ssize_t size = recvmsg(fd_, &message.header, 0);
  if (size < 0) return size;
  remote = EndpointOf(message.peer.any);
  local.ip = LocalIpOf(message.header).value_or(local.ip);
  return size;
}

void Socket::WriteTo(ByteView bytes, const Endpoint& remote, const Endpoint& local) const {
  Message message(bytes.data(), bytes.size());
  message.peer = SocketAddress::Of(remote, ipv6_);
  message.header.msg_controllen = 0;
  SetLocalIp(message.header, local.ip, ipv6_);
  sendmsg(fd_, &message.header, 0);
}

}  // namespace kadgate::io
