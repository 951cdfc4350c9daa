#include "bench/compare/load/generator.h"

#include <poll.h>

#include <chrono>

#include "bench/compare/identity.h"

namespace kadgate::compare {
namespace {

using Clock = std::chrono::steady_clock;

// With no reply for this long, the requests in flight are lost. A run ends at the third such stall.
constexpr auto kStall = std::chrono::seconds(1);
constexpr int kMaxStalls = 3;

}  // namespace

Generator::Generator(const Record& server, size_t sessions)
    : link_{wire::UnverifiedRecord(server)}, sessions_(sessions) {
  for (uint64_t number = 0; clients_.size() < kBuckets * kBucketSize; ++number) {
    const auto key = NumberedKey("resident", number);
    const int distance = LogDistance(server.id(), wire::NodeIdOf(key.public_key()));
    if (distance <= wire::kMaxDistance - kBuckets) continue;
    if (residents_[distance].size() == kBucketSize) continue;
    AddClient(key, true);
    residents_[distance].push_back(clients_.back()->record());
  }
  while (clients_.size() < sessions) AddClient(NumberedKey("client", clients_.size()), false);
}

void Generator::AddClient(const crypto::PrivateKey& key, bool resident) {
  const LoopbackSocket::Host host = clients_.size();
  const Record record =
      resident ? RecordOfAnySize(key, link_.socket.EndpointOf(host)) : TypicalRecord(key);
  clients_.push_back(std::make_unique<Client>(link_, host, key, record));
}

Tally Generator::Ping(size_t count) {
  return Run(std::span(clients_).first(sessions_), count, [](Client& client) { client.Ping(); });
}

Tally Generator::Echo(size_t count, uint16_t port) {
  link_.echo = Endpoint{link_.server.udp4()->ip, port};
  const Tally tally = Ping(count);
  link_.echo.reset();
  return tally;
}

Tally Generator::FindNode(size_t count) {
  auto bucket = residents_.begin();
  return Run(std::span(clients_).first(sessions_), count, [&](Client& client) {
    // Not the client's own bucket, since sigp leaves the asker out.
    do {
      if (++bucket == residents_.end()) bucket = residents_.begin();
    } while (bucket->first == LogDistance(client.record().id(), link_.server.id()));
    client.FindNode(bucket->first, bucket->second);
  });
}

Tally Generator::Draw(size_t count) {
  int turn = 0;
  return Run(std::span(clients_).first(sessions_), count,
             [&](Client& client) { client.FindNode(wire::kMaxDistance - turn++ % 4, {}); });
}

Tally Generator::Handshake(size_t count) {
  for (size_t i = 0; i < count; ++i) AddClient(NumberedKey("client", clients_.size()), false);
  const auto strangers = std::span(clients_).last(count);
  const Tally tally = Run(strangers, count, [](Client& client) { client.Ping(); });
  for (auto& stranger : strangers) stranger.reset();
  return tally;
}

// This spins, so that the server's sends never pay for waking the generator.
Tally Generator::Run(std::span<const std::unique_ptr<Client>> clients, size_t count,
                     absl::FunctionRef<void(Client&)> request) {
  Tally tally;
  const auto ended = [&] { return tally.right + tally.wrong + tally.lost; };
  auto last_progress = Clock::now();
  size_t sent = 0;
  for (int stalls = 0; ended() < count && stalls < kMaxStalls;) {
    for (; sent < count && sent - ended() < kWindow; ++sent) {
      Client& client = *clients[sent % clients.size()];
      if (client.busy()) break;
      request(client);
    }
    const size_t ended_before = ended();
    link_.socket.Flush();
    Receive(tally);
    if (ended() > ended_before) {
      last_progress = Clock::now();
    } else if (Clock::now() - last_progress > kStall) {
      ++stalls;
      tally.lost += sent - ended();
      for (const auto& client : clients) client->Abandon();
      last_progress = Clock::now();
    }
  }
  link_.socket.Flush();
  tally.lost += count - ended();
  return tally;
}

void Generator::Receive(Tally& tally) {
  link_.socket.Receive([&](LoopbackSocket::Host host, const Endpoint&, ByteView datagram) {
    if (host >= clients_.size() || !clients_[host]) return;
    const Client::Event event = clients_[host]->Receive(datagram);
    tally.right += event == Client::Event::kRightReply;
    tally.wrong += event == Client::Event::kWrongReply;
    tally.challenges += event == Client::Event::kChallenged;
  });
}

void Generator::IdleUntilReadable(int descriptor) {
  std::array<pollfd, 2> watched = {{{descriptor, POLLIN}, {link_.socket.descriptor(), POLLIN}}};
  while (poll(watched.data(), watched.size(), -1) < 0 || watched[0].revents == 0) {
    Tally ignored;
    Receive(ignored);
    link_.socket.Flush();
  }
}

}  // namespace kadgate::compare
