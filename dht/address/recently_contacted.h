// The hosts that a NAT or firewall may be letting in only because we have written to them.

#ifndef KADGATE_DHT_ADDRESS_RECENTLY_CONTACTED_H_
#define KADGATE_DHT_ADDRESS_RECENTLY_CONTACTED_H_

#include "dht/lru.h"
#include "dht/scheduler.h"
#include "kadgate/address.h"

namespace kadgate::dht {

class RecentlyContacted {
 public:
  bool Has(const IpAddress& ip, Time now) { return Find(ip, now) != nullptr; }

  // For each port of a host that has been written to, it takes one in 64 of the others for that.
  bool MayHave(const Endpoint& endpoint, Time now) {
    const Host* host = Find(endpoint.ip, now);
    return host != nullptr && (host->ports & BitOf(endpoint.port)) != 0;
  }

  void Add(const Endpoint& endpoint, Time now) {
    while (hosts_.oldest() != nullptr && now - hosts_.oldest()->last >= kMemory) {
      hosts_.EraseOldest();
    }
    const Host* known = hosts_.Peek(endpoint.ip);
    hosts_.Put(endpoint.ip, {now, (known != nullptr ? known->ports : 0) | BitOf(endpoint.port)});
  }

  // Like Add for a host that is here already, and never allocates.
  void Renew(const Endpoint& endpoint, Time now) {
    if (Host* host = hosts_.Use(endpoint.ip)) *host = {now, host->ports | BitOf(endpoint.port)};
  }

 private:
  // Routers forget a silent UDP flow within five minutes.
  static constexpr Duration kMemory = std::chrono::minutes(10);

  struct Host {
    Time last;
    uint64_t ports;
  };

  static uint64_t BitOf(uint16_t port) { return uint64_t{1} << port % 64; }

  const Host* Find(const IpAddress& ip, Time now) {
    const Host* host = hosts_.Peek(ip);
    return host != nullptr && now - host->last < kMemory ? host : nullptr;
  }

  Lru<IpAddress, Host> hosts_{32768};
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADDRESS_RECENTLY_CONTACTED_H_
