// Tells the engine of the host's addresses, at the start and as they change, and stores what it
// learns.

#ifndef KADGATE_API_HOST_WATCH_H_
#define KADGATE_API_HOST_WATCH_H_

#include "dht/engine.h"
#include "io/learned_addresses.h"
#include "io/udp_transport.h"

namespace kadgate::api {

std::vector<Endpoint> EndpointsToBind(const NodeOptions& options);

// Fills in all that `config` says of addresses.
absl::Status SetAddresses(const NodeOptions& options, const std::vector<Endpoint>& bound,
                          dht::Config& config);

// To be destroyed before the engine and the transport.
class HostWatch {
 public:
  HostWatch(const NodeOptions& options, dht::Engine& engine, io::UdpTransport& transport);
  ~HostWatch() { engine_.address_discovery().on_change = nullptr; }

 private:
  void Look();
  void OnChange();

  dht::Engine& engine_;
  io::UdpTransport& transport_;
  const std::string file_;
  io::LearnedAddresses saved_;
  dht::Timer timer_;
};

}  // namespace kadgate::api

#endif  // KADGATE_API_HOST_WATCH_H_
