// Keeps ports mapped in the router, from a thread of its own, since both libraries block.

#ifndef KADGATE_IO_NAT_PORT_MAPPER_H_
#define KADGATE_IO_NAT_PORT_MAPPER_H_

#include <condition_variable>
#include <functional>
#include <thread>

#include "io/nat/router.h"

namespace kadgate::io {

class PortMapper {
 public:
  struct Report {
    bool operator==(const Report&) const = default;

    std::string protocol;
    std::optional<IpAddress> outer_ip;
    std::vector<PortMapping> mappings;  // In the order given.
    std::string problem;                // Empty if all are mapped.
  };

  // The finders are tried in turn. `on_change` is called on the mapper's thread.
  PortMapper(std::vector<RouterFinder> finders, std::vector<PortMapping> mappings,
             std::function<void(const Report&)> on_change);

  // Waits until the ports are unmapped, or the router has failed to answer.
  ~PortMapper();

 private:
  void Run();
  Report Round();
  Report MapAll();
  bool Stopping(std::chrono::seconds wait = {});

  const std::vector<RouterFinder> finders_;
  const std::function<void(const Report&)> on_change_;
  std::vector<PortMapping> mappings_;  // With the last outer port of each, to ask for it again.
  std::unique_ptr<Router> router_;

  std::mutex mutex_;
  std::condition_variable wake_;
  bool stopping_ = false;
  std::thread thread_;
};

}  // namespace kadgate::io

#endif  // KADGATE_IO_NAT_PORT_MAPPER_H_
