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
