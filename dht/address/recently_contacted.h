// The hosts that a NAT or firewall may be letting in only because we have written to them.

#ifndef KADGATE_DHT_ADDRESS_RECENTLY_CONTACTED_H_
#define KADGATE_DHT_ADDRESS_RECENTLY_CONTACTED_H_

#include "dht/lru.h"
#include "dht/scheduler.h"
#include "kadgate/address.h"

namespace kadgate::dht {

class RecentlyContacted {
 public:
  bool Has(const IpAddress& ip, Time now) {
    const Time* last = hosts_.Peek(ip);
    return last != nullptr && now - *last < kMemory;
  }

  void Add(const IpAddress& ip, Time now) {
    while (hosts_.oldest() != nullptr && now - *hosts_.oldest() >= kMemory) hosts_.EraseOldest();
    hosts_.Put(ip, now);
  }

  // Like Add for a host that is here already, and never allocates.
  void Renew(const IpAddress& ip, Time now) {
    if (Time* last = hosts_.Use(ip)) *last = now;
  }

 private:
  // Routers forget a silent UDP flow within five minutes.
  static constexpr Duration kMemory = std::chrono::minutes(10);

  Lru<IpAddress, Time> hosts_{32768};
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADDRESS_RECENTLY_CONTACTED_H_
