// Keeps ports mapped in the router, from a thread of its own, since both libraries block.

#ifndef KADGATE_IO_NAT_PORT_MAPPER_H_
#define KADGATE_IO_NAT_PORT_MAPPER_H_

#include <condition_variable>
#include <functional>
#include <thread>

#include "io/nat/port_leases.h"

namespace kadgate::io {

class PortMapper {
 public:
  using Report = PortLeases::Report;

  // The finders are tried in turn. `on_change` is called on the mapper's thread.
  PortMapper(std::vector<RouterFinder> finders, std::vector<PortMapping> mappings,
             std::function<void(const Report&)> on_change);

  // Waits until the ports are unmapped, or the router has failed to answer.
  ~PortMapper();

 private:
  void Run();
  bool Stopping(LeaseClock::duration wait = {});

  PortLeases leases_;
  const std::function<void(const Report&)> on_change_;

  std::mutex mutex_;
  std::condition_variable wake_;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace kadgate::io

#endif  // KADGATE_IO_NAT_PORT_MAPPER_H_
