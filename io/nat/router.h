// A home router that maps ports. Every call blocks, for seconds at worst.

#ifndef KADGATE_IO_NAT_ROUTER_H_
#define KADGATE_IO_NAT_ROUTER_H_

#include <chrono>
#include <functional>
#include <memory>

#include "absl/status/statusor.h"
#include "kadgate/address.h"

namespace kadgate::io {

struct PortMapping {
  bool operator==(const PortMapping&) const = default;

  bool tcp = false;
  uint16_t inner = 0;
  uint16_t outer = 0;  // What was granted, or 0.
};

// A mapping outlives a crash by no more than this.
inline constexpr std::chrono::seconds kMappingLifetime = std::chrono::minutes(20);

using LeaseClock = std::chrono::steady_clock;

struct Lease {
  uint16_t outer = 0;
  LeaseClock::duration left{};  // For how long it can be relied on without asking again.
  bool permanent = false;       // The router keeps it beyond that, until it is unmapped.
};

class Router {
 public:
  virtual ~Router() = default;

  virtual const char* protocol() const = 0;
  virtual absl::StatusOr<IpAddress> OuterIp() = 0;

  // Makes sure that the mapping exists, at its `outer` port if it can. NotFound says that an
  // earlier lease is gone for certain; after any other error, that lease may still run.
  virtual absl::StatusOr<Lease> Map(const PortMapping& mapping) = 0;
  virtual void Unmap(const PortMapping& mapping) = 0;
};

// Null in a build that lacks the library.
using RouterFinder = std::function<absl::StatusOr<std::unique_ptr<Router>>()>;
RouterFinder UpnpFinder();
RouterFinder PmpFinder();

}  // namespace kadgate::io

#endif  // KADGATE_IO_NAT_ROUTER_H_
