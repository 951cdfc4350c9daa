// A read-only HTTP server on the node's own loop. It never blocks, and when it is full, a newcomer
// takes the place of an older connection, so that slow clients cannot shut anyone out.

#ifndef KADGATE_TOOLS_HTTP_SERVER_H_
#define KADGATE_TOOLS_HTTP_SERVER_H_

#include <list>

#include "kadgate/address.h"
#include "tools/http/connection.h"

namespace kadgate::tools::http {

class Server {
 public:
  static constexpr size_t kMaxConnections = 128;

  // Of responses that wait for their readers. Room for two full lists of admissions.
  static constexpr size_t kMaxHeldBytes = 8 << 20;

  static absl::StatusOr<std::unique_ptr<Server>> Listen(uv_loop_t* loop, const Endpoint& endpoint,
                                                        Pages pages,
                                                        DeferredPages deferred = nullptr);

  uint16_t port() const { return listener_.Local().port; }

 private:
  struct Client {
    IpAddress ip;
    std::unique_ptr<Connection> connection;
  };

  Server(uv_loop_t* loop, io::Socket listener, Pages pages, DeferredPages deferred);

  void Accept();
  void Tidy();
  void DropOneOfTheBusiestIp();

  uv_loop_t* loop_;
  io::Socket listener_;
  const Pages pages_;
  const DeferredPages deferred_;
  io::DescriptorWatch watch_;
  io::Alarm resume_;
  std::list<Client> clients_;  // The oldest first.
};

}  // namespace kadgate::tools::http

#endif  // KADGATE_TOOLS_HTTP_SERVER_H_
