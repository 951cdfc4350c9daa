#include "io/udp_transport.h"

#include <netinet/in.h>
#include <netinet/udp.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cstring>

#include "io/socket_address.h"
#include "io/watchers.h"
#include "wire/packet.h"
#include "wire/scope.h"

namespace kadgate::io {
namespace {

// Datagrams for one system call. More gains nothing measurable.
constexpr size_t kBatchSize = 32;

// A flood on one socket must leave time for timers and the other socket.
constexpr int kMaxBatchesInARow = 8;

// Room for the replies to a crawler's burst. The kernel may grant less (net.core.rmem_max).
constexpr int kSocketBufferSize = 4 << 20;

// A free IPv4 port may be taken for IPv6.
constexpr int kBindAttempts = 16;

absl::Status BindError(const Endpoint& endpoint, int error) {
  const std::string text = "cannot listen on " + endpoint.ToString() + ": " + std::strerror(error);
  if (error == EADDRINUSE) {
    return absl::AlreadyExistsError(text + "; choose another port, or 0 for a free one");
  }
  if (error == EADDRNOTAVAIL) {
    // No fault of the settings, perhaps: at boot, the address may be yet to come.
    return absl::UnavailableError(
        text + "; listen on an address of this host, and advertise the one that peers see");
  }
  return absl::UnavailableError(text);
}

}  // namespace

// Left uninitialised, so that an idle node's pages are never touched.
struct UdpTransport::Batch {
  using Control = std::array<char, kLocalIpControlSize + CMSG_SPACE(sizeof(uint16_t))>;

  void PrepareToReceive(size_t index, bool with_local_ip) {
    vectors[index] = {payloads[index].data(), payloads[index].size()};
    headers[index].msg_hdr = {.msg_name = &addresses[index],
                              .msg_namelen = sizeof(SocketAddress),
                              .msg_iov = &vectors[index],
                              .msg_iovlen = 1,
                              .msg_control = controls[index].data(),
                              .msg_controllen = with_local_ip ? sizeof(Control) : 0};
  }

  std::array<mmsghdr, kBatchSize> headers;
  std::array<iovec, kBatchSize> vectors;
  std::array<SocketAddress, kBatchSize> addresses;
  alignas(cmsghdr) std::array<Control, kBatchSize> controls;
  // One byte more than a packet may have, so that a longer one is seen to be too long.
  std::array<ByteArray<wire::kMaxPacketSize + 1>, kBatchSize> payloads;
};

struct UdpTransport::Socket {
  Socket(int descriptor, SendLog& log) : fd(descriptor), sends(log) {}
  Socket(const Socket&) = delete;
  Socket& operator=(const Socket&) = delete;
  ~Socket() {
    watch.reset();
    close(fd);
  }

  // The kernel can take datagrams for one address as a single buffer, and cut it up late (UDP
  // segmentation), if all but the last have one size. NODES replies often do.
  size_t RunFrom(size_t first) const {
    const size_t size = outgoing.vectors[first].iov_len;
    size_t end = first + 1;
    while (segmenting && end < queued && destinations[end] == destinations[first] &&
           sources[end] == sources[first] && outgoing.vectors[end - 1].iov_len == size &&
           outgoing.vectors[end].iov_len <= size) {
      ++end;
    }
    return end - first;
  }

  // Describes the queue from `first` on, and returns the number of messages.
  size_t Gather(size_t first) {
    size_t count = 0;
    for (size_t run = 0; first < queued; first += run, ++count) {
      run = RunFrom(first);
      msghdr& header = outgoing.headers[count].msg_hdr;
      outgoing.addresses[first] = SocketAddress::Of(destinations[first]);
      header = {.msg_name = &outgoing.addresses[first],
                .msg_namelen = outgoing.addresses[first].size(),
                .msg_iov = &outgoing.vectors[first],
                .msg_iovlen = run,
                .msg_control = outgoing.controls[count].data()};
      if (sources[first] != IpAddress())
        SetLocalIp(header, sources[first], !sources[first].is_v4());
      if (run == 1) continue;
      AddControl(header, SOL_UDP, UDP_SEGMENT, static_cast<uint16_t>(header.msg_iov->iov_len));
    }
    return count;
  }

  // A datagram that the kernel refuses, for want of a route or of room, is one more lost packet.
  void Flush() {
    for (size_t next = 0; next < queued;) {
      const int sent = sendmmsg(fd, outgoing.headers.data(), Gather(next), 0);
      // Some devices cannot segment, and no path with a small MTU can.
      if (sent < 0 && RunFrom(next) > 1 && (errno == EIO || errno == EINVAL || errno == EMSGSIZE)) {
        segmenting = false;
        continue;
      }
      if (sent < 0) {
        const size_t run = RunFrom(next);
        sends.NoteRefusal(destinations[next], errno, run);
        next += run;
      }
      for (int i = 0; i < sent; ++i) {
        sends.packets += outgoing.headers[i].msg_hdr.msg_iovlen;
        sends.bytes += outgoing.headers[i].msg_len;
        next += outgoing.headers[i].msg_hdr.msg_iovlen;
      }
    }
    queued = 0;
  }

  int fd;
  SendLog& sends;
  IpAddress ip;
  bool wildcard = false;
  std::optional<DescriptorWatch> watch;
  bool segmenting = false;
  size_t queued = 0;
  std::array<Endpoint, kBatchSize> destinations;
  std::array<IpAddress, kBatchSize> sources;  // Unspecified for the kernel's choice.
  Batch outgoing;
};

UdpTransport::UdpTransport(dht::Scheduler& scheduler)
    : sends_(scheduler), flush_(scheduler, [this] { Flush(); }) {}

UdpTransport::~UdpTransport() { Flush(); }

absl::StatusOr<std::unique_ptr<UdpTransport>> UdpTransport::Open(
    uv_loop_t* loop, dht::Scheduler& scheduler, const std::vector<Endpoint>& listen) {
  for (int attempt = 1;; ++attempt) {
    std::unique_ptr<UdpTransport> transport(new UdpTransport(scheduler));
    absl::Status status;
    bool shares_port = false;
    for (Endpoint endpoint : listen) {
      shares_port = endpoint.port == 0 && listen[0].port == 0 && !transport->bound_.empty();
      if (shares_port) endpoint.port = transport->bound_[0].port;
      status = transport->Bind(loop, endpoint);
      if (!status.ok()) break;
    }
    if (status.ok()) return transport;
    if (!shares_port || !absl::IsAlreadyExists(status) || attempt == kBindAttempts) return status;
  }
}

absl::Status UdpTransport::Bind(uv_loop_t* loop, Endpoint endpoint) {
  const bool v4 = endpoint.ip.is_v4();
  if (sockets_[v4]) {
    return absl::InvalidArgumentError("cannot listen on " + endpoint.ToString() +
                                      " too: a record has room for one address of each family");
  }
  const int fd = socket(v4 ? AF_INET : AF_INET6, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (fd < 0) return BindError(endpoint, errno);
  Socket& opened = *(sockets_[v4] = std::make_unique<Socket>(fd, sends_));
  const int yes = 1;
  if (!v4) setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &yes, sizeof yes);
  setsockopt(fd, SOL_SOCKET, SO_RCVBUF, &kSocketBufferSize, sizeof kSocketBufferSize);
  setsockopt(fd, SOL_SOCKET, SO_SNDBUF, &kSocketBufferSize, sizeof kSocketBufferSize);
  // A path with a small MTU often swallows the news of that, so routers may cut our packets up.
  const int may_fragment = IP_PMTUDISC_DONT;
  if (v4) setsockopt(fd, IPPROTO_IP, IP_MTU_DISCOVER, &may_fragment, sizeof may_fragment);
  if (!v4) PreferStableSource(fd);
  opened.ip = endpoint.ip;
  opened.wildcard = wire::ScopeOf(endpoint.ip) == wire::Scope::kUnusable;
  if (opened.wildcard) AskForLocalIp(fd, !v4);
  const int no_size = 0;  // Only asks whether the kernel knows of segmentation.
  opened.segmenting = setsockopt(fd, SOL_UDP, UDP_SEGMENT, &no_size, sizeof no_size) == 0;
  SocketAddress address = SocketAddress::Of(endpoint);
  socklen_t size = address.size();
  if (io::Bind(fd, endpoint) != 0 || getsockname(fd, &address.any, &size) != 0) {
    return BindError(endpoint, errno);
  }
  bound_.push_back(EndpointOf(address.any));
  opened.watch.emplace(loop, fd, [this, &opened](int /*events*/) { Read(opened); });
  opened.watch->Want(UV_READABLE);
  return absl::OkStatus();
}

void UdpTransport::Read(Socket& socket) {
  Batch batch;
  reading_ = true;
  int count = kBatchSize;
  for (int round = 0; round < kMaxBatchesInARow && count == kBatchSize; ++round) {
    for (size_t i = 0; i < kBatchSize; ++i) batch.PrepareToReceive(i, socket.wildcard);
    count = recvmmsg(socket.fd, batch.headers.data(), kBatchSize, 0, nullptr);
    // libuv ends the watch when a socket reports an error.
    if (count < 0 && errno != EAGAIN) socket.watch->Want(UV_READABLE);
    for (int i = 0; i < count && receiver_; ++i) {
      receiver_(EndpointOf(batch.addresses[i].any),
                ByteView(batch.payloads[i]).first(batch.headers[i].msg_len),
                LocalIpOf(batch.headers[i].msg_hdr).value_or(IpAddress()));
    }
    Flush();
  }
  reading_ = false;
}

std::optional<IpAddress> UdpTransport::SourceFor(const IpAddress& to) const {
  const std::optional<IpAddress>& source = sources_[to.is_v4()];
  if (!source) return std::nullopt;
  const wire::Scope ours = wire::ScopeOf(*source);
  const wire::Scope theirs = wire::ScopeOf(to);
  const bool of_use = ours == wire::Scope::kLoopback ? theirs == ours : theirs >= ours;
  return of_use ? source : std::nullopt;
}

bool UdpTransport::SendAside(const IpAddress& local, const Endpoint& to, ByteView datagram) {
  const Socket* main = sockets_[to.ip.is_v4()].get();
  const SocketAddress address = SocketAddress::Of(to);
  const int fd = main == nullptr
                     ? -1
                     : socket(address.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
  if (fd < 0) return false;
  const bool sent =
      io::Bind(fd, {local != IpAddress() ? local : main->ip}) == 0 &&
      sendto(fd, datagram.data(), datagram.size(), 0, &address.any, address.size()) >= 0;
  close(fd);
  return sent;
}

void UdpTransport::SendFrom(const IpAddress& local, const Endpoint& to, ByteView datagram) {
  Socket* socket = sockets_[to.ip.is_v4()].get();
  if (socket == nullptr || datagram.size() > wire::kMaxPacketSize) return;
  const size_t index = socket->queued++;
  Batch& batch = socket->outgoing;
  std::copy(datagram.begin(), datagram.end(), batch.payloads[index].begin());
  batch.vectors[index] = {batch.payloads[index].data(), datagram.size()};
  socket->destinations[index] = to;
  socket->sources[index] = local != IpAddress() ? local : SourceFor(to.ip).value_or(IpAddress());
  if (socket->queued == kBatchSize) {
    socket->Flush();
  } else if (!reading_ && !flush_.running()) {
    flush_.Start({});
  }
}

void UdpTransport::Flush() {
  flush_.Stop();
  for (const auto& socket : sockets_) {
    if (socket) socket->Flush();
  }
}

}  // namespace kadgate::io
