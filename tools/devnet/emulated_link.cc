#include "tools/devnet/emulated_link.h"

namespace kadgate::tools {

EmulatedLink::EmulatedLink(api::Core& node, const LinkConditions& conditions,
                           const std::set<Endpoint>& inside)
    : node_(node), conditions_(conditions), inside_(inside) {
  node.engine().sessions().set_sink(*this);
  node.transport().Start([this](const Endpoint& from, ByteView datagram, const IpAddress& local) {
    if (!cut_ && (inside_.contains(from) || !Loses()))
      node_.engine().Receive(from, datagram, local);
  });
}

bool EmulatedLink::Loses() const {
  return node_.engine().env().random.Fraction() < conditions_.loss;
}

void EmulatedLink::SendFrom(const IpAddress& local, const Endpoint& to, ByteView datagram) {
  if (cut_ || Loses()) return;
  const Duration delay =
      conditions_.round_trip / (inside_.contains(to) ? 2 : 1) +
      Duration(node_.engine().env().random.Below(conditions_.jitter.count() + 1));
  node_.scheduler().Post(delay,
                         [&transport = node_.transport(), local, to, held = ToBytes(datagram)] {
                           transport.SendFrom(local, to, held);
                         });
}

}  // namespace kadgate::tools
