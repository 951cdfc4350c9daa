// compare_echo BATCH
//
// The least that a server can do: it prints its port on 127.0.0.1, and sends each datagram back.
// It reads and writes up to BATCH of them in one system call.

#include <netinet/in.h>
#include <sys/socket.h>

#include <array>
#include <cstdio>
#include <cstdlib>

int main(int argc, char** argv) {
  constexpr unsigned kMaxBatch = 32;
  const auto batch = argc == 2 ? std::strtoul(argv[1], nullptr, 10) : 0;
  if (batch == 0 || batch > kMaxBatch) {
    std::fputs("compare_echo: give a batch size from 1 to 32\n", stderr);
    return 2;
  }
  const int server = socket(AF_INET, SOCK_DGRAM, 0);
  sockaddr_in local{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof local;
  if (server < 0 || bind(server, reinterpret_cast<sockaddr*>(&local), size) != 0 ||
      getsockname(server, reinterpret_cast<sockaddr*>(&local), &size) != 0) {
    std::perror("compare_echo");
    return 1;
  }
  std::printf("%d\n", ntohs(local.sin_port));
  std::fflush(stdout);

  std::array<std::array<char, 1280>, kMaxBatch> payloads;
  std::array<sockaddr_in, kMaxBatch> senders;
  std::array<iovec, kMaxBatch> parts;
  std::array<mmsghdr, kMaxBatch> headers;
  while (true) {
    for (unsigned i = 0; i < batch; ++i) {
      parts[i] = {payloads[i].data(), payloads[i].size()};
      headers[i].msg_hdr = {&senders[i], sizeof senders[i], &parts[i], 1};
    }
    const int count = recvmmsg(server, headers.data(), batch, MSG_WAITFORONE, nullptr);
    if (count < 0) return 1;
    for (int i = 0; i < count; ++i) parts[i].iov_len = headers[i].msg_len;
    sendmmsg(server, headers.data(), count, 0);
  }
}
