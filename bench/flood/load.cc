#include "bench/flood/load.h"

#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <cstring>
#include <thread>

#include "wire/discv4.h"
#include "wire/packet.h"
#include "wire/record.h"

namespace kadgate::bench {
namespace {

constexpr int kIdentities = 4096;
constexpr int kRoundsPerPause = 20;
constexpr int kPacketsPerRound = 4;

// 127.1.0.0 to 127.16.255.255.
in_addr SourceOf(uint64_t number) {
  return {htonl(0x7f010000 + (number % 4096 << 8) + 1 + number / 4096 % 250)};
}

sockaddr_in Loopback(uint16_t port) {
  return {.sin_family = AF_INET, .sin_port = htons(port), .sin_addr = {htonl(INADDR_LOOPBACK)}};
}

// Every address of 127/8 is this host's own, so one socket can send from any of them.
void SendFrom(int fd, in_addr source, sockaddr_in to, ByteView datagram) {
  iovec data{const_cast<uint8_t*>(datagram.data()), datagram.size()};
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(in_pktinfo))> control{};
  msghdr message{&to, sizeof to, &data, 1, control.data(), control.size()};
  cmsghdr* header = CMSG_FIRSTHDR(&message);
  header->cmsg_len = CMSG_LEN(sizeof(in_pktinfo));
  header->cmsg_level = IPPROTO_IP;
  header->cmsg_type = IP_PKTINFO;
  const in_pktinfo info{.ipi_spec_dst = source};
  std::memcpy(CMSG_DATA(header), &info, sizeof info);
  sendmsg(fd, &message, 0);
}

struct Impostor {
  Bytes knock;
  Bytes handshake;
};

Impostor MakeImpostor(const NodeId& node, crypto::Random& random) {
  const auto key = crypto::PrivateKey::Generate(random);
  const Record record = wire::SignRecord(key, 1, {}).value();
  wire::PacketCodec codec(record.id(), wire::kDefaultProtocolId);
  const wire::HandshakeAuth auth{key.Sign({}), key.public_key().Compressed(), record.encoded()};
  return {ToBytes(codec.EncodeMessage(node, {}, {}, {}, Bytes(4))),
          ToBytes(codec.EncodeHandshake(node, {}, {}, auth, {}, Bytes(4)))};
}

}  // namespace

void Flood(const Record& node, int packets, double per_second) {
  crypto::SystemRandom random;
  std::vector<Impostor> impostors(kIdentities);
  for (Impostor& each : impostors) each = MakeImpostor(node.id(), random);
  const sockaddr_in to = Loopback(node.udp4().value().port);
  const int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  const auto start = std::chrono::steady_clock::now();
  Bytes junk(wire::kMaxPacketSize);
  for (int round = 0; round * kPacketsPerRound < packets; ++round) {
    random.Fill(std::span(junk).first(64));
    SendFrom(fd, SourceOf(random.Next()), to, ByteView(junk).first(1 + random.Below(junk.size())));
    SendFrom(fd, SourceOf(random.Next()), to, impostors[random.Below(kIdentities)].knock);
    const in_addr source = SourceOf(random.Next());
    SendFrom(fd, source, to, impostors[round % kIdentities].knock);
    SendFrom(fd, source, to, impostors[round % kIdentities].handshake);
    if (round % kRoundsPerPause == 0) {
      std::this_thread::sleep_until(
          start + std::chrono::duration<double>(round * kPacketsPerRound / per_second));
    }
  }
  close(fd);
}

void FloodWithDiscv4(const Record& node, int packets, double per_second) {
  crypto::SystemRandom random;
  std::vector<Bytes> pings(kIdentities);
  for (Bytes& ping : pings) {
    ping = wire::discv4::Seal(crypto::PrivateKey::Generate(random), wire::discv4::Type::kPing,
                              wire::discv4::PingItems({}, 0, {}, INT64_MAX, 1));
  }
  const sockaddr_in to = Loopback(node.udp4().value().port);
  const int fd = socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0);
  const auto start = std::chrono::steady_clock::now();
  for (int sent = 0; sent < packets; ++sent) {
    SendFrom(fd, SourceOf(random.Next()), to, pings[sent % kIdentities]);
    if (sent % (kRoundsPerPause * kPacketsPerRound) == 0) {
      std::this_thread::sleep_until(start + std::chrono::duration<double>(sent / per_second));
    }
  }
  close(fd);
}

Stalled::~Stalled() {
  for (int fd : sockets_) close(fd);
}

bool Stalled::Add(uint16_t port, bool datagrams, ByteView opening) {
  const int fd = socket(AF_INET, (datagrams ? SOCK_DGRAM : SOCK_STREAM) | SOCK_CLOEXEC, 0);
  if (fd < 0) return false;
  sockets_.push_back(fd);
  const sockaddr_in from{.sin_family = AF_INET, .sin_addr = SourceOf(sockets_.size())};
  const sockaddr_in to = Loopback(port);
  return bind(fd, reinterpret_cast<const sockaddr*>(&from), sizeof from) == 0 &&
         connect(fd, reinterpret_cast<const sockaddr*>(&to), sizeof to) == 0 &&
         send(fd, opening.data(), opening.size(), MSG_NOSIGNAL) >= 0;
}

}  // namespace kadgate::bench
