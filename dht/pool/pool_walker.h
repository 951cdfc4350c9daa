// Finds nodes for the pool, by an endless walk through other nodes' tables. It asks nodes whatever
// their records say, since any may know one that matches.

#ifndef KADGATE_DHT_POOL_POOL_WALKER_H_
#define KADGATE_DHT_POOL_POOL_WALKER_H_

#include "dht/liveness/revalidator.h"
#include "dht/pool/pool.h"
#include "dht/session/client.h"

namespace kadgate::dht {

// All that the pool's upkeep may touch. They outlive it.
struct PoolParts {
  const Environment& env;
  const Config& config;
  const AddressPolicy& addresses;
  const RateLimiter& bans;
  Client& client;
  Liveness& liveness;
  Gate& gate;
  Table& table;
  Pool& pool;
};

class PoolWalker {
 public:
  // Is given each record about once an hour, or again as soon as it is met if it returns false.
  using Finding = std::function<bool(const Contact&)>;

  PoolWalker(const PoolParts& parts, Finding on_found);

  // Forgets what it has seen, and walks at its full pace.
  void Start();
  void Stop();

 private:
  struct Lead {
    wire::UnverifiedRecord record;
    Endpoint endpoint;
  };

  void Step();
  std::optional<Contact> NextStop();
  wire::DistanceList Question();
  void OnReply(const NodesResult& reply);
  bool Report(const Lead& lead);

  const PoolParts parts_;
  const Finding on_found_;
  std::vector<Lead> leads_;
  std::vector<uint32_t> seen_;  // Fingerprints, each in the cell that it picks. Empty when stopped.
  Time forget_at_;
  IpRateLimiter visits_;
  Duration pause_{};
  Timer timer_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_POOL_POOL_WALKER_H_
