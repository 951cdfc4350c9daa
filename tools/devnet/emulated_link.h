// A slow and lossy link between one of a devnet's nodes and the world.

#ifndef KADGATE_TOOLS_DEVNET_EMULATED_LINK_H_
#define KADGATE_TOOLS_DEVNET_EMULATED_LINK_H_

#include <set>

#include "api/core.h"

namespace kadgate::tools {

struct LinkConditions {
  bool is_perfect() const { return round_trip == Duration() && jitter == Duration() && loss == 0; }

  Duration round_trip{};
  Duration jitter{};  // Up to this much more, for each packet.
  double loss = 0;    // Each way.
};

// It takes over the node's traffic, and must last as long as the node's loop runs.
class EmulatedLink final : public dht::DatagramSink {
 public:
  // `inside` has the endpoints of all the devnet's nodes. Those share the work on their packets,
  // while a stranger's must meet the whole of it here.
  EmulatedLink(api::Core& node, const LinkConditions& conditions, const std::set<Endpoint>& inside);

  // From now on nothing passes.
  void Cut() { cut_ = true; }

  void Send(const Endpoint& to, ByteView datagram) override { SendFrom({}, to, datagram); }
  void SendFrom(const IpAddress& local, const Endpoint& to, ByteView datagram) override;

 private:
  bool Loses() const;

  api::Core& node_;
  const LinkConditions conditions_;
  const std::set<Endpoint>& inside_;
  bool cut_ = false;
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_DEVNET_EMULATED_LINK_H_
