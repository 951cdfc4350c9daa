// One UDP socket that stands for many hosts of 127.0.0.0/8, so that thousands of nodes, each with
// an address of its own, need few descriptors and few system calls.

#ifndef KADGATE_BENCH_COMPARE_LOOPBACK_SOCKET_H_
#define KADGATE_BENCH_COMPARE_LOOPBACK_SOCKET_H_

#include <netinet/in.h>
#include <sys/socket.h>

#include "absl/functional/function_ref.h"
#include "wire/packet.h"

namespace kadgate::compare {

// It is bound to the loopback device, and so reaches no other network. Throws std::system_error.
class LoopbackSocket {
 public:
  // Hosts are numbered from 0. Neighbours in number are in different /24 subnets.
  using Host = size_t;
  using Receiver = absl::FunctionRef<void(Host to, const Endpoint& from, ByteView datagram)>;

  LoopbackSocket();
  LoopbackSocket(const LoopbackSocket&) = delete;
  LoopbackSocket& operator=(const LoopbackSocket&) = delete;
  ~LoopbackSocket();

  int descriptor() const { return descriptor_; }
  Endpoint EndpointOf(Host host) const;

  // Queues a datagram until Flush. One for anywhere but 127.0.0.0/8 is dropped.
  void Send(Host from, const Endpoint& to, ByteView datagram);
  void Flush();

  // Delivers one batch of the datagrams that wait, without blocking.
  void Receive(Receiver receiver);

 private:
  static constexpr size_t kBatchSize = 128;

  struct Slot {
    ByteArray<wire::kMaxPacketSize> data;
    sockaddr_in remote;
    iovec buffer;
    alignas(cmsghdr) ByteArray<CMSG_SPACE(sizeof(in_pktinfo))> local;

    msghdr Describe(size_t size);
  };

  struct Batch {
    std::vector<Slot> slots = std::vector<Slot>(kBatchSize);
    std::array<mmsghdr, kBatchSize> headers{};
  };

  int descriptor_;
  uint16_t port_ = 0;
  Batch in_;
  Batch out_;
  size_t queued_ = 0;
};

}  // namespace kadgate::compare

#endif  // KADGATE_BENCH_COMPARE_LOOPBACK_SOCKET_H_
