// The port mappings that the router has granted, and until when.
//
// Each round asks the router to confirm every mapping. A round that fails takes nothing away, since
// a router that is busy or silent still forwards. A grant ends only when its lease runs out, when
// the router says that the mapping is gone, or when the host no longer has the address that the
// ports are forwarded to. Each protocol has leases of its own, and all of them are released.

#ifndef KADGATE_IO_NAT_PORT_LEASES_H_
#define KADGATE_IO_NAT_PORT_LEASES_H_

#include <vector>

#include "io/nat/router.h"

namespace kadgate::io {

// It has no thread and no timer. Its calls block for as long as the router's do.
class PortLeases {
 public:
  struct Report {
    bool operator==(const Report&) const = default;

    // These three are empty unless the first port has a lease.
    std::string protocol;
    std::optional<IpAddress> outer_ip;
    std::vector<PortMapping> mappings;  // In the order given.

    std::string problem;  // Empty if the last round confirmed every mapping.
  };

  struct Host {
    std::function<LeaseClock::time_point()> now;
    std::function<std::optional<IpAddress>()> address;  // Its own, in IPv4.
    std::function<bool()> stopping;                     // If so, no router is searched for.
  };

  // The finders are tried in turn. Without the first mapping, the others are of no use.
  PortLeases(std::vector<RouterFinder> finders, std::vector<PortMapping> mappings, Host host);

  Report Round();
  LeaseClock::duration TimeToNextRound() const;

  // Unmaps whatever the router may still forward.
  void Release();

 private:
  struct Held {
    Lease lease;
    LeaseClock::time_point end;
    std::optional<IpAddress> own_ip;
  };

  // The router, as one protocol reaches it.
  struct Gateway {
    RouterFinder find;
    std::unique_ptr<Router> router;  // The last one found. It is kept after a failure, to unmap.
    std::optional<IpAddress> outer_ip;
    std::vector<std::optional<Held>> held;  // For each mapping.
  };

  bool Renew();
  bool MapAll(Gateway& gateway);
  bool Runs(const std::optional<Held>& held) const;
  void AddProblem(const std::string& problem);

  const Host host_;
  std::vector<Gateway> gateways_;      // The last one to grant the first port is at the front.
  std::vector<PortMapping> mappings_;  // With the last outer port of each, to ask for it again.
  std::optional<IpAddress> own_ip_;
  std::string problem_;
  int failures_ = 0;  // Rounds in a row in which the first port was not confirmed.
};

}  // namespace kadgate::io

#endif  // KADGATE_IO_NAT_PORT_LEASES_H_
