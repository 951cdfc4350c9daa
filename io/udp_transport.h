// One UDP socket for each address family, read and written in batches.

#ifndef KADGATE_IO_UDP_TRANSPORT_H_
#define KADGATE_IO_UDP_TRANSPORT_H_

#include "dht/environment.h"
#include "io/send_log.h"

struct uv_loop_s;

namespace kadgate::io {

// libuv's own UDP handle allocates a request for each queued send and takes 64 KB for each slot of
// a batch, so this polls the sockets through libuv and makes the system calls itself.
class UdpTransport final : public dht::DatagramSink {
 public:
  // `local` is the address that was written to, or unspecified if the socket has only one.
  using Receiver =
      std::function<void(const Endpoint& from, ByteView datagram, const IpAddress& local)>;

  // Takes at most one endpoint for each family. Those with port 0 get the same free port.
  static absl::StatusOr<std::unique_ptr<UdpTransport>> Open(uv_loop_s* loop,
                                                            dht::Scheduler& scheduler,
                                                            const std::vector<Endpoint>& listen);
  ~UdpTransport() override;

  // `receiver` must not destroy the transport.
  void Start(Receiver receiver) { receiver_ = std::move(receiver); }

  // The datagram leaves at the end of the current batch, or in the loop's next turn.
  void Send(const Endpoint& to, ByteView datagram) override { SendFrom({}, to, datagram); }
  void SendFrom(const IpAddress& local, const Endpoint& to, ByteView datagram) override;
  bool SendAside(const IpAddress& local, const Endpoint& to, ByteView datagram) override;

  // Has a socket that is bound to every address send its requests from this one of the host's, to
  // whoever is in a scope where that is of use.
  void set_source(bool v4, const std::optional<IpAddress>& ip) { sources_[v4] = ip; }
  std::optional<IpAddress> SourceFor(const IpAddress& to) const;

  SendLog& sends() { return sends_; }

  const std::vector<Endpoint>& bound() const { return bound_; }

 private:
  struct Socket;
  struct Batch;

  explicit UdpTransport(dht::Scheduler& scheduler);

  absl::Status Bind(uv_loop_s* loop, Endpoint endpoint);
  void Read(Socket& socket);
  void Flush();

  std::array<std::unique_ptr<Socket>, 2> sockets_;  // IPv6, IPv4.
  std::vector<Endpoint> bound_;
  std::array<std::optional<IpAddress>, 2> sources_;
  SendLog sends_;
  Receiver receiver_;
  bool reading_ = false;
  dht::Timer flush_;
};

}  // namespace kadgate::io

#endif  // KADGATE_IO_UDP_TRANSPORT_H_
