// Addresses in the plug-in ABI's form, and in a gate's options.

#ifndef KADGATE_IO_PLUGINS_ADDRESS_H_
#define KADGATE_IO_PLUGINS_ADDRESS_H_

#include "kadgate/address.h"
#include "kadgate/plugin.h"

namespace kadgate::plugins {

using Address = kadgate_auth_address;

struct HostPort {
  std::string host;
  uint16_t port = 0;
};

// HOST:PORT or [HOST]:PORT.
std::optional<HostPort> SplitHostPort(const std::string& text);
std::optional<uint16_t> ParsePort(const std::string& text);
std::optional<Address> ParseIp(const std::string& text, uint16_t port = 0);

Address ToAddress(const Endpoint& endpoint);
Endpoint ToEndpoint(const Address& address);
inline std::string ToString(const Address& address) { return ToEndpoint(address).ToString(); }

}  // namespace kadgate::plugins

#endif  // KADGATE_IO_PLUGINS_ADDRESS_H_
