// Loads one server with requests from many clients, and counts what comes back.

#ifndef KADGATE_BENCH_COMPARE_LOAD_GENERATOR_H_
#define KADGATE_BENCH_COMPARE_LOAD_GENERATOR_H_

#include <map>

#include "bench/compare/load/client.h"

namespace kadgate::compare {

struct Tally {
  size_t right = 0;
  size_t wrong = 0;
  size_t lost = 0;
  size_t challenges = 0;
};

class Generator {
 public:
  // The buckets that the residents fill, from 256 down: a full table among 16,000 nodes.
  static constexpr int kBuckets = 10;
  static constexpr size_t kBucketSize = 16;

  // Makes `sessions` clients, the same ones for the same server ID. The first are the residents,
  // which exactly fill the server's buckets. The others advertise no address, so that no server
  // lists or pings them.
  Generator(const Record& server, size_t sessions);

  // By distance from the server.
  const std::map<int, std::vector<Record>>& residents() const { return residents_; }

  // The clients take turns. The first request of each opens its session.
  Tally Ping(size_t count);
  Tally FindNode(size_t count);

  // The same PINGs, to a server on 127.0.0.1 that sends them back.
  Tally Echo(size_t count, uint16_t port);

  // For a server that knows other nodes too: any full reply from its four farthest buckets will do.
  Tally Draw(size_t count);

  // One PING from each of `count` clients that the server has never seen.
  Tally Handshake(size_t count);

  // Answers the server's own requests until `descriptor` can be read.
  void IdleUntilReadable(int descriptor);

 private:
  // Requests in flight. Their replies fit in a receive buffer of Linux's default limit.
  static constexpr size_t kWindow = 32;

  void AddClient(const crypto::PrivateKey& key, bool resident);
  Tally Run(std::span<const std::unique_ptr<Client>> clients, size_t count,
            absl::FunctionRef<void(Client&)> request);
  void Receive(Tally& tally);

  Link link_;
  size_t sessions_;
  std::vector<std::unique_ptr<Client>> clients_;  // By host.
  std::map<int, std::vector<Record>> residents_;
};

}  // namespace kadgate::compare

#endif  // KADGATE_BENCH_COMPARE_LOAD_GENERATOR_H_
