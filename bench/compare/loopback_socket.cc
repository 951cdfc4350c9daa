#include "bench/compare/loopback_socket.h"

#include <unistd.h>

#include <bit>
#include <cstring>
#include <system_error>

namespace kadgate::compare {
namespace {

using Octets = ByteArray<4>;

// Values used of each octet, so that no address ends in 0 or 255.
constexpr size_t kRadix = 250;

// The kernel cuts this down to net.core.rmem_max.
constexpr int kReceiveBuffer = 8 << 20;

Octets AddressOf(LoopbackSocket::Host host) {
  return {127, static_cast<uint8_t>(1 + host / kRadix / kRadix),
          static_cast<uint8_t>(host % kRadix), static_cast<uint8_t>(1 + host / kRadix % kRadix)};
}

std::optional<LoopbackSocket::Host> HostAt(const Octets& address) {
  if (address[1] == 0 || address[3] == 0) return std::nullopt;
  const size_t host = ((address[1] - 1) * kRadix + address[3] - 1) * kRadix + address[2];
  return AddressOf(host) == address ? std::optional(host) : std::nullopt;
}

int Checked(int result, const char* call) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), call);
  return result;
}

}  // namespace

msghdr LoopbackSocket::Slot::Describe(size_t size) {
  buffer = {data.data(), size};
  return {.msg_name = &remote,
          .msg_namelen = sizeof(remote),
          .msg_iov = &buffer,
          .msg_iovlen = 1,
          .msg_control = local.data(),
          .msg_controllen = local.size()};
}

LoopbackSocket::LoopbackSocket() : descriptor_(Checked(socket(AF_INET, SOCK_DGRAM, 0), "socket")) {
  const int on = 1;
  Checked(setsockopt(descriptor_, SOL_SOCKET, SO_BINDTODEVICE, "lo", 2), "SO_BINDTODEVICE");
  Checked(setsockopt(descriptor_, IPPROTO_IP, IP_PKTINFO, &on, sizeof(on)), "IP_PKTINFO");
  Checked(setsockopt(descriptor_, SOL_SOCKET, SO_RCVBUF, &kReceiveBuffer, sizeof(kReceiveBuffer)),
          "SO_RCVBUF");
  sockaddr_in address{.sin_family = AF_INET};
  socklen_t size = sizeof(address);
  Checked(bind(descriptor_, reinterpret_cast<sockaddr*>(&address), size), "bind");
  Checked(getsockname(descriptor_, reinterpret_cast<sockaddr*>(&address), &size), "getsockname");
  port_ = ntohs(address.sin_port);
}

LoopbackSocket::~LoopbackSocket() { close(descriptor_); }

Endpoint LoopbackSocket::EndpointOf(Host host) const {
  return {*IpAddress::FromBytes(AddressOf(host)), port_};
}

void LoopbackSocket::Send(Host from, const Endpoint& to, ByteView datagram) {
  if (!to.ip.is_v4() || to.ip.bytes()[0] != 127) return;
  Slot& slot = out_.slots[queued_];
  std::ranges::copy(datagram, slot.data.begin());
  slot.remote = {AF_INET, htons(to.port), std::bit_cast<in_addr>(ToArray<4>(to.ip.bytes()))};
  msghdr& header = out_.headers[queued_].msg_hdr = slot.Describe(datagram.size());

  const in_pktinfo source{.ipi_spec_dst = std::bit_cast<in_addr>(AddressOf(from))};
  cmsghdr* control = CMSG_FIRSTHDR(&header);
  control->cmsg_len = CMSG_LEN(sizeof(source));
  control->cmsg_level = IPPROTO_IP;
  control->cmsg_type = IP_PKTINFO;
  std::memcpy(CMSG_DATA(control), &source, sizeof(source));
  if (++queued_ == kBatchSize) Flush();
}

void LoopbackSocket::Flush() {
  for (size_t sent = 0; sent < queued_;) {
    // A datagram that the kernel refuses is lost, as on any network.
    sent += std::max(1, sendmmsg(descriptor_, &out_.headers[sent], queued_ - sent, 0));
  }
  queued_ = 0;
}

void LoopbackSocket::Receive(Receiver receiver) {
  for (size_t i = 0; i < kBatchSize; ++i) {
    in_.headers[i].msg_hdr = in_.slots[i].Describe(wire::kMaxPacketSize);
  }
  const int count = recvmmsg(descriptor_, in_.headers.data(), kBatchSize, MSG_DONTWAIT, nullptr);
  for (int i = 0; i < count; ++i) {
    const Slot& slot = in_.slots[i];
    in_pktinfo destination;
    std::memcpy(&destination, CMSG_DATA(CMSG_FIRSTHDR(&in_.headers[i].msg_hdr)),
                sizeof(destination));
    if (const auto host = HostAt(std::bit_cast<Octets>(destination.ipi_addr))) {
      const Endpoint from{*IpAddress::FromBytes(std::bit_cast<Octets>(slot.remote.sin_addr)),
                          ntohs(slot.remote.sin_port)};
      receiver(*host, from, ByteView(slot.data).first(in_.headers[i].msg_len));
    }
  }
}

}  // namespace kadgate::compare
