// NodeOptions::nat at work: what the router grants goes into the record.

#ifndef KADGATE_API_PORT_FORWARDING_H_
#define KADGATE_API_PORT_FORWARDING_H_

#include "api/gates.h"
#include "api/mailbox.h"
#include "dht/engine.h"
#include "io/nat/port_mapper.h"

namespace kadgate::api {

// To be destroyed before the engine and the gates.
class PortForwarding {
 public:
  // Null for Nat::kNone.
  static absl::StatusOr<std::unique_ptr<PortForwarding>> Start(const NodeOptions& options,
                                                               const std::vector<Endpoint>& bound,
                                                               uv_loop_t* loop, dht::Engine& engine,
                                                               Gates& gates);
  ~PortForwarding();

 private:
  PortForwarding(dht::Engine& engine, Gates& gates) : engine_(engine), gates_(gates) {}

  void OnReport(const io::PortMapper::Report& report);

  dht::Engine& engine_;
  Gates& gates_;
  std::optional<Endpoint> advertised_;  // By an operator who named an IP and left the port to us.
  io::PortMapper::Report last_;
  std::shared_ptr<Mailbox> mailbox_;
  std::optional<io::PortMapper> mapper_;
};

}  // namespace kadgate::api

#endif  // KADGATE_API_PORT_FORWARDING_H_
