// DNS queries through c-ares, on a libuv loop.

#ifndef KADGATE_IO_RESOLVER_H_
#define KADGATE_IO_RESOLVER_H_

#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "kadgate/bytes.h"

struct uv_loop_s;

namespace kadgate::io {

struct ServiceRecord {
  std::string target;
  uint16_t port = 0;
  uint16_t priority = 0;
  uint16_t weight = 0;
};

// Each callback runs once, from the loop and never from the call that asked; none runs after the
// resolver is destroyed, which a callback may do. A name that does not exist, or has no record of
// the type, gives an empty list. Silence gives an error within 14 seconds for each server.
class Resolver {
 public:
  template <typename Record>
  using Callback = std::function<void(absl::StatusOr<std::vector<Record>>)>;

  // `server` is IP, IP:PORT or [IP]:PORT. Without one, the system's servers and hosts file are
  // used.
  static absl::StatusOr<std::unique_ptr<Resolver>> Create(uv_loop_s* loop,
                                                          const std::string& server = "");
  ~Resolver();

  // A records, of 4 bytes each, or AAAA records, of 16.
  void Addresses(const std::string& name, bool ipv6, Callback<Bytes> done);

  // Likewise for a name as people type it. With the system's servers, its search domains are tried.
  void SearchAddresses(const std::string& name, bool ipv6, Callback<Bytes> done);

  void Services(const std::string& name, Callback<ServiceRecord> done);

  // One string for each TXT record, with its pieces joined.
  void Texts(const std::string& name, Callback<std::string> done);

 private:
  class Channel;

  explicit Resolver(std::shared_ptr<Channel> channel) : channel_(std::move(channel)) {}

  std::shared_ptr<Channel> channel_;
};

}  // namespace kadgate::io

#endif  // KADGATE_IO_RESOLVER_H_
