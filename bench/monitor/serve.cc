// The crawl benchmark's crowd on one real socket, with an address in 127.0.0.0/8 for each node. It
// prints a live node's record, and serves until standard input ends.

#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include "bench/crawl/crowd.h"
#include "bench/report.h"
#include "io/socket.h"

namespace kadgate::bench {
namespace {

constexpr int kSocketBuffer = 16 << 20;

int Main(int argc, char** argv) {
  Arguments arguments(argc, argv, "A large network on loopback, for one visitor.");
  const double live = std::max(1.0, arguments.Number("--live", 20'000, "nodes that answer"));
  const double dead = arguments.Number("--dead", 180'000, "records that do not");
  arguments.Check();

  const auto socket = io::Socket::Listen(false, Endpoint::Parse("0.0.0.0:0").value()).value();
  if (setsockopt(socket.fd(), SOL_SOCKET, SO_RCVBUFFORCE, &kSocketBuffer, sizeof(int)) != 0) {
    setsockopt(socket.fd(), SOL_SOCKET, SO_RCVBUF, &kSocketBuffer, sizeof(int));
  }
  const sim::VirtualClock clock;
  Crowd crowd(clock, live, dead, {.delay = {}}, 1, socket.Local().port);
  std::puts(crowd.live_record().ToString().c_str());
  std::fflush(stdout);

  std::array<pollfd, 2> watched = {{{socket.fd(), POLLIN}, {STDIN_FILENO, POLLIN}}};
  while (poll(watched.data(), watched.size(), -1) > 0 && watched[1].revents == 0) {
    ByteArray<wire::kMaxPacketSize> buffer;
    Endpoint visitor;
    Endpoint node = socket.Local();
    const ssize_t size = socket.ReadFrom(buffer, visitor, node);
    if (size <= 0) continue;
    crowd.Send(node, ByteView(buffer).first(size));
    crowd.Serve();
    crowd.Gather();
    crowd.Deliver(
        [&](const Endpoint& from, ByteView reply) { socket.WriteTo(reply, visitor, from); });
  }
  return 0;
}

}  // namespace
}  // namespace kadgate::bench

int main(int argc, char** argv) { return kadgate::bench::Main(argc, argv); }
