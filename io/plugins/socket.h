// The non-blocking sockets under plug-ins' links. They are plain descriptors because libuv's own
// streams raise SIGPIPE in the embedding program, and its UDP cannot answer from the address that
// was written to.

#ifndef KADGATE_IO_PLUGINS_SOCKET_H_
#define KADGATE_IO_PLUGINS_SOCKET_H_

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "kadgate/bytes.h"
#include "kadgate/plugin.h"

namespace kadgate::plugins {

using Address = kadgate_auth_address;

struct HostPort {
  std::string host;
  uint16_t port = 0;
};

// HOST:PORT or [HOST]:PORT.
std::optional<HostPort> SplitHostPort(const std::string& text);
std::optional<uint16_t> ParsePort(const std::string& text);
std::optional<Address> ParseIp(const std::string& text, uint16_t port = 0);

// From 4 or 16 bytes. An IPv4-mapped address becomes IPv4.
Address MakeAddress(ByteView ip, uint16_t port);
ByteView IpBytes(const Address& address);
std::string ToString(const Address& address);

class Socket {
 public:
  // [::] takes both families.
  static absl::StatusOr<Socket> Listen(bool stream, const Address& local);

  // Begins to connect, from the IP of `source` if there is one.
  static absl::StatusOr<Socket> Connect(bool stream, const Address& remote, const Address* source);

  Socket() = default;
  Socket(Socket&& other) noexcept { *this = std::move(other); }
  Socket& operator=(Socket&& other) noexcept;
  ~Socket();

  int fd() const { return fd_; }
  explicit operator bool() const { return fd_ >= 0; }

  Address Local() const;

  // The errno of a connection attempt that has ended; 0 for success.
  int TakeError() const;

  // On failure the result is empty, and errno says why.
  Socket Accept(Address& remote) const;

  // As recv() and send().
  ssize_t Read(std::span<uint8_t> buffer) const;
  ssize_t Write(ByteView bytes) const;

  // For a datagram listener. ReadFrom sets the IP of `local` to the one that was written to.
  ssize_t ReadFrom(std::span<uint8_t> buffer, Address& remote, Address& local) const;
  void WriteTo(ByteView bytes, const Address& remote, const Address& local) const;

 private:
  Socket(int fd, bool ipv6) : fd_(fd), ipv6_(ipv6) {}
  static Socket Open(bool stream, const Address& address);
  void Set(int level, int option, int value) const;

  int fd_ = -1;
  bool ipv6_ = false;
};

}  // namespace kadgate::plugins

#endif  // KADGATE_IO_PLUGINS_SOCKET_H_
