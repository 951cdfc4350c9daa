// The client of EPMD, the daemon that maps a host's node names to ports.

#ifndef KADGATE_AUTH_PLUGINS_ERLANG_EPMD_H_
#define KADGATE_AUTH_PLUGINS_ERLANG_EPMD_H_

#include "auth_plugins/common/plugin.h"
#include "auth_plugins/erlang/handshake.h"

namespace kadgate::auth::erlang {

inline constexpr uint16_t kEpmdPort = 4369;

// What a user typed to name a node: NAME@HOST, or NAME@HOST:PORT.
struct Target {
  static std::optional<Target> Parse(const std::string& text);

  std::string name;  // With its host.
  std::string host;
  uint16_t port = 0;
};

// A locator that asks the target's EPMD, unless the target has a port.
std::unique_ptr<Connection> NewLocator(const Target& target, uint16_t epmd_port);

// Keeps `node` registered with this host's EPMD, whenever there is one, and gives it the creation
// that EPMD hands out. `node` must outlive the host's links.
void Register(Host host, LocalNode& node, uint16_t port, uint16_t epmd_port);

}  // namespace kadgate::auth::erlang

#endif  // KADGATE_AUTH_PLUGINS_ERLANG_EPMD_H_
