// Turns GateOptions into running plug-ins and an admission controller.

#ifndef KADGATE_API_GATES_H_
#define KADGATE_API_GATES_H_

#include <memory>
#include <thread>

#include "dht/config.h"
#include "kadgate/gate.h"

struct uv_loop_s;

namespace kadgate::dht {
class AdmissionController;
class Engine;
class NoticeService;
}  // namespace kadgate::dht

namespace kadgate::io {
class UdpTransport;
}  // namespace kadgate::io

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
  absl::Status Open(const NodeOptions& options, uv_loop_s* loop, const io::UdpTransport& transport,
                    dht::Config& config);

  // Closes the engine's gate, if there is anything to close it with.
  void Guard(dht::Engine& engine);

  // The plug-ins' own listeners. A real service's port is not ours to open to the world, and one
  // that the operator announces is forwarded already.
  struct Listener {
    size_t plugin;
    bool tcp;
    uint16_t port;
  };
  std::vector<Listener> Listeners() const;

  // Announces that port in place of the listener's own, or with 0 no longer.
  void SetOuterPort(const Listener& listener, uint16_t port);

  // See Node::ReloadGate.
  absl::Status Reload();
  GateStatus Status();

  // Has the plug-ins do the slow part of a reload on another thread, then calls `done` from the
  // engine's scheduler.
  void PrepareReload(std::function<void()> done);

  // Null without a gate.
  dht::NoticeService* notices();

 private:
  absl::Status AddPlugin(const std::string& text, const NodeOptions& options, uv_loop_s* loop,
                         const io::UdpTransport& transport, dht::Config& config);
  void WarnOfGaps(plugins::PluginAuthenticator& plugin);
  void StartPreparing();

  GateOptions options_;
  dht::Engine* engine_ = nullptr;
  std::shared_ptr<Mailbox> mailbox_;
  std::vector<std::unique_ptr<plugins::PluginAuthenticator>> plugins_;
  std::unique_ptr<dht::AdmissionController> admission_;
  std::thread preparing_;
  std::vector<std::function<void()>> await_preparation_;  // The next one.
};

}  // namespace kadgate::api

#endif  // KADGATE_API_GATES_H_
