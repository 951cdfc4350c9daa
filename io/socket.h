// The non-blocking sockets under plug-ins' links and --http. They are plain descriptors because
// libuv's own streams raise SIGPIPE in the embedding program, and its UDP cannot answer from the
// address that was written to.

#ifndef KADGATE_IO_SOCKET_H_
#define KADGATE_IO_SOCKET_H_

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "kadgate/address.h"

namespace kadgate::io {

class Socket {
 public:
  // [::] takes both families.
  static absl::StatusOr<Socket> Listen(bool stream, const Endpoint& local);

  // Begins to connect, from `source` if there is one.
  static absl::StatusOr<Socket> Connect(bool stream, const Endpoint& remote,
                                        const IpAddress* source);

  Socket() = default;
  Socket(Socket&& other) noexcept { *this = std::move(other); }
  Socket& operator=(Socket&& other) noexcept;
  ~Socket();

  int fd() const { return fd_; }
  explicit operator bool() const { return fd_ >= 0; }

  Endpoint Local() const;

  // The errno of a connection attempt that has ended; 0 for success.
  int TakeError() const;

  // On failure the result is empty, and errno says why.
  Socket Accept(Endpoint& remote) const;

  // As recv() and send().
  ssize_t Read(std::span<uint8_t> buffer) const;
  ssize_t Write(ByteView bytes) const;

  // For a datagram listener. ReadFrom sets the IP of `local` to the one that was written to.
  ssize_t ReadFrom(std::span<uint8_t> buffer, Endpoint& remote, Endpoint& local) const;
  void WriteTo(ByteView bytes, const Endpoint& remote, const Endpoint& local) const;

 private:
  Socket(int fd, bool ipv6) : fd_(fd), ipv6_(ipv6) {}
  static Socket Open(bool stream, const Endpoint& address);
  void Set(int level, int option, int value) const;

  int fd_ = -1;
  bool ipv6_ = false;
};

}  // namespace kadgate::io

#endif  // KADGATE_IO_SOCKET_H_
