// Where a node is, and whether others get through to it. docs/addresses.md says how it finds out.
// Later releases add fields and sources.

#ifndef KADGATE_REACHABILITY_H_
#define KADGATE_REACHABILITY_H_

#include "kadgate/address.h"

namespace kadgate {

// A stranger is a host that the node has not written to lately, so no NAT or firewall expects it.
enum class Reachability { kUnknown, kReachable, kUnreachable };

enum class AddressSource {
  kNone,
  kHost,      // One of the host's own.
  kPeers,     // Where peers see our packets come from.
  kStored,    // What they saw in an earlier run.
  kRouter,    // Granted under NodeOptions::nat.
  kOperator,  // NodeOptions::advertise or advertise_name.
};

// Of one address family.
struct AddressStatus {
  bool operator==(const AddressStatus&) const = default;

  bool ipv6 = false;
  std::optional<Endpoint> advertised;  // What the record has.
  AddressSource source = AddressSource::kNone;
  Reachability reachability = Reachability::kUnknown;
  std::string summary;  // For people. When the node is unreachable, it says what to do.
};

}  // namespace kadgate

#endif  // KADGATE_REACHABILITY_H_
