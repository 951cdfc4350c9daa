// discv4_load URL
//
// Is 500 discv4 nodes on loopback. It reads `ping N`, `findnode N` or `record N`, sends the server
// that many requests, and prints how many got a whole reply. Meanwhile it answers the server.

#include <poll.h>
#include <unistd.h>

#include <chrono>
#include <iostream>

#include "bench/compare/identity.h"
#include "bench/compare/loopback_socket.h"
#include "wire/discv4.h"

namespace kadgate::compare {
namespace {

namespace v4 = wire::discv4;
using v4::Type;
using Clock = std::chrono::steady_clock;

constexpr size_t kClients = 500;
constexpr size_t kWindow = 16;  // Requests in flight.
constexpr uint64_t kFarAhead = INT32_MAX;

class Load {
 public:
  explicit Load(const wire::Enode& server) : server_(server) {
    for (size_t i = 0; i < kClients; ++i) clients_.push_back({NumberedKey("discv4", i)});
  }

  // Each client repeats one request, since signing it afresh would make us slower than the server.
  size_t Run(Type type, size_t count) {
    for (size_t i = 0; i < kClients; ++i) {
      const crypto::PrivateKey& key = clients_[i].key;
      clients_[i].request = v4::Seal(
          key, type,
          type == Type::kPing
              ? v4::PingItems(socket_.EndpointOf(i), 30303, server_.udp, kFarAhead, 0)
          : type == Type::kFindNode ? v4::FindNodeItems(key.public_key().Coordinates(), kFarAhead)
                                    : v4::RecordRequestItems(kFarAhead));
    }
    answered_ = 0;
    auto progress = Clock::now();
    for (size_t sent = 0; answered_ < count && Clock::now() - progress < std::chrono::seconds(1);) {
      for (; sent < count && sent < answered_ + kWindow; ++sent, progress = Clock::now()) {
        clients_[sent % kClients].nodes = 0;
        socket_.Send(sent % kClients, server_.udp, clients_[sent % kClients].request);
      }
      Serve();
    }
    return answered_;
  }

  void IdleUntilReadable(int descriptor) {
    std::array<pollfd, 2> watched = {{{descriptor, POLLIN}, {socket_.descriptor(), POLLIN}}};
    while (poll(watched.data(), watched.size(), -1) < 0 || watched[0].revents == 0) Serve();
  }

 private:
  struct Client {
    crypto::PrivateKey key;
    Bytes request;
    size_t nodes = 0;
  };

  void Serve() {
    socket_.Flush();
    socket_.Receive([&](LoopbackSocket::Host host, const Endpoint&, ByteView datagram) {
      const auto packet = v4::Packet::Parse(datagram);
      if (packet && host < kClients) OnPacket(host, *packet);
    });
    socket_.Flush();
  }

  void OnPacket(LoopbackSocket::Host host, const v4::Packet& packet) {
    Client& client = clients_[host];
    const auto reply = [&](Type type, const wire::RlpWriter& items) {
      socket_.Send(host, server_.udp, v4::Seal(client.key, type, items));
    };
    if (packet.type == Type::kPing) {
      reply(Type::kPong, v4::PongItems(server_.udp, 0, packet.hash(), kFarAhead, 0));
    } else if (packet.type == Type::kFindNode) {
      reply(Type::kNeighbours, v4::NeighboursItems({}, kFarAhead));
    } else if (packet.type == Type::kNeighbours) {
      answered_ += (client.nodes += packet.Neighbours().size()) == 16;
    } else if (packet.type != Type::kRecordRequest) {
      answered_ += AsText(client.request).starts_with(AsText(packet.request_hash));
    }
  }

  const wire::Enode server_;
  LoopbackSocket socket_;
  std::vector<Client> clients_;
  size_t answered_ = 0;
};

}  // namespace
}  // namespace kadgate::compare

int main(int argc, char** argv) {
  using kadgate::wire::discv4::Type;
  const auto server = kadgate::wire::Enode::Parse(argc == 2 ? argv[1] : "");
  if (!server.ok()) {
    std::cerr << "discv4_load: " << server.status().message() << '\n';
    return 1;
  }
  kadgate::compare::Load load(*server);
  while (true) {
    load.IdleUntilReadable(STDIN_FILENO);
    std::string command;
    size_t count = 0;
    if (!(std::cin >> command >> count)) return 0;
    const Type type = command == "ping"       ? Type::kPing
                      : command == "findnode" ? Type::kFindNode
                                              : Type::kRecordRequest;
    std::cout << load.Run(type, count) << std::endl;
  }
}
