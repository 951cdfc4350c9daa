// A slow and lossy line between one of a devnet's nodes and the world.

#ifndef KADGATE_TOOLS_DEVNET_LINE_H_
#define KADGATE_TOOLS_DEVNET_LINE_H_

#include <set>

#include "api/core.h"

namespace kadgate::tools {

struct LineConditions {
  bool is_perfect() const { return round_trip == Duration() && jitter == Duration() && loss == 0; }

  Duration round_trip{};
  Duration jitter{};  // Up to this much more, for each packet.
  double loss = 0;    // Each way.
};

// It takes over the node's traffic, and must last as long as the node's loop runs.
class Line final : public dht::DatagramSink {
 public:
  // `inside` has the endpoints of all the devnet's nodes. Those share the work on their packets,
  // while a stranger's must meet the whole of it here.
  Line(api::Core& node, const LineConditions& conditions, const std::set<Endpoint>& inside);

  // From now on nothing passes.
  void Cut() { cut_ = true; }

  void Send(const Endpoint& to, ByteView datagram) override { SendFrom({}, to, datagram); }
  void SendFrom(const IpAddress& local, const Endpoint& to, ByteView datagram) override;

 private:
  bool Loses() const;

  api::Core& node_;
  const LineConditions conditions_;
  const std::set<Endpoint>& inside_;
  bool cut_ = false;
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_DEVNET_LINE_H_
