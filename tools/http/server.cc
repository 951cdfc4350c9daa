#include "tools/http/server.h"

#include <sys/socket.h>

#include <map>

namespace kadgate::tools::http {
namespace {

// Leaves time for packets, and gives each connection many turns before it can be displaced.
constexpr int kMaxAcceptsInARow = 4;

// Without descriptors the listener stays readable, and the loop would spin.
constexpr uint64_t kPauseWithoutDescriptorsMs = 100;

// Left alone, the kernel would keep megabytes for each client that does not read.
constexpr int kSendBufferSize = 64 << 10;

}  // namespace

absl::StatusOr<std::unique_ptr<Server>> Server::Listen(uv_loop_t* loop, const Endpoint& endpoint,
                                                       Pages pages, DeferredPages deferred) {
  auto listener = io::Socket::Listen(true, endpoint);
  if (!listener.ok()) return listener.status();
  setsockopt(listener->fd(), SOL_SOCKET, SO_SNDBUF, &kSendBufferSize, sizeof kSendBufferSize);
  return std::unique_ptr<Server>(
      new Server(loop, *std::move(listener), std::move(pages), std::move(deferred)));
}

Server::Server(uv_loop_t* loop, io::Socket listener, Pages pages, DeferredPages deferred)
    : loop_(loop),
      listener_(std::move(listener)),
      pages_(std::move(pages)),
      deferred_(std::move(deferred)),
      watch_(loop, listener_.fd(), [this](int /*events*/) { Accept(); }),
      resume_(loop, [this] { watch_.Want(UV_READABLE); }) {
  watch_.Want(UV_READABLE);
}

void Server::Accept() {
  for (int i = 0; i < kMaxAcceptsInARow; ++i) {
    Endpoint remote;
    io::Socket socket = listener_.Accept(remote);
    if (!socket) {
      if (errno == EAGAIN || errno == ECONNABORTED) return;
      if (i > 0) return;  // The error need not mean that anyone is waiting.
      if (!clients_.empty()) return DropOneOfTheBusiestIp();
      watch_.Want(0);
      return resume_.Start(kPauseWithoutDescriptorsMs);
    }
    if (clients_.size() == kMaxConnections) DropOneOfTheBusiestIp();
    clients_.push_back(
        {remote.ip, std::make_unique<Connection>(loop_, std::move(socket), remote.ip, pages_,
                                                 deferred_, [this] { Tidy(); })});
  }
}

void Server::DropOneOfTheBusiestIp() {
  std::map<IpAddress, int> counts;
  for (const Client& client : clients_) ++counts[client.ip];
  clients_.erase(
      std::ranges::max_element(clients_, {}, [&](const Client& each) { return counts[each.ip]; }));
}

void Server::Tidy() {
  // The newest come first, and the very newest response stays whatever its size.
  size_t held = 0;
  for (auto client = clients_.end(); client != clients_.begin();) {
    const Connection& connection = *(--client)->connection;
    const size_t size = connection.held_bytes();
    if (connection.ended() || (size > 0 && held > 0 && held + size > kMaxHeldBytes)) {
      client = clients_.erase(client);
    } else {
      held += size;
    }
  }
}

}  // namespace kadgate::tools::http
