// Turns GateOptions into running plug-ins and a doorkeeper.

#ifndef KADGATE_API_GATES_H_
#define KADGATE_API_GATES_H_

#include <memory>

#include "dht/config.h"
#include "kadgate/gate.h"

struct uv_loop_s;

namespace kadgate::dht {
class Doorkeeper;
class Engine;
}  // namespace kadgate::dht

namespace kadgate::plugins {
class PluginAuthenticator;
}  // namespace kadgate::plugins

namespace kadgate::api {

class Mailbox;

// To be destroyed just before the engine.
class Gates {
 public:
  Gates();
  ~Gates();

  // Loads and starts the plug-ins, and puts their ports in `config`. Bad settings are
  // InvalidArgument.
  absl::Status Open(const NodeOptions& options, uv_loop_s* loop, dht::Config& config);

  // Closes the engine's gate, if there is anything to close it with.
  void Guard(dht::Engine& engine);

  // The plug-ins' own listeners. A real service's port is not ours to open to the world.
  struct Listener {
    size_t plugin;
    bool tcp;
    uint16_t port;
  };
  std::vector<Listener> Listeners() const;

  // Announces that port in place of the listener's own, or with 0 no longer.
  void SetOuterPort(const Listener& listener, uint16_t port);

  // The address from which the node's requests to an IP leave, where the kernel does not choose.
  std::function<std::optional<IpAddress>(const IpAddress&)> source_for;

  // See Node::ReloadGate.
  absl::Status Reload();
  GateStatus Status();

 private:
  absl::Status AddPlugin(const std::string& text, const NodeOptions& options, uv_loop_s* loop,
                         dht::Config& config);

  GateOptions options_;
  dht::Engine* engine_ = nullptr;
  std::shared_ptr<Mailbox> mailbox_;
  std::vector<std::unique_ptr<plugins::PluginAuthenticator>> plugins_;
  std::unique_ptr<dht::Doorkeeper> doorkeeper_;
};

}  // namespace kadgate::api

#endif  // KADGATE_API_GATES_H_
