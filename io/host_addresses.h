// The host's own addresses and routes.

#ifndef KADGATE_IO_HOST_ADDRESSES_H_
#define KADGATE_IO_HOST_ADDRESSES_H_

#include "dht/host_facts.h"

namespace kadgate::io {

// Whether this host can make IPv6 sockets at all.
bool HasIpv6();

// The addresses that can be used now. No packet is sent.
dht::HostFacts ReadHostFacts();

}  // namespace kadgate::io

#endif  // KADGATE_IO_HOST_ADDRESSES_H_
