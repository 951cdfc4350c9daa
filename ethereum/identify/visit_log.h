// Which TCP ports we have called lately, and who was there.

#ifndef KADGATE_ETHEREUM_IDENTIFY_VISIT_LOG_H_
#define KADGATE_ETHEREUM_IDENTIFY_VISIT_LOG_H_

#include <chrono>
#include <map>

#include "kadgate/record.h"

namespace kadgate::ethereum {

// Times are of any steady clock.
class VisitLog {
 public:
  using Time = std::chrono::milliseconds;

  // After a call, geth, Erigon and reth refuse our IP for 30 seconds, and Nethermind our /24 for
  // five minutes. A client that shares our address must find the port open most of the time.
  static constexpr Time kLeastGap = std::chrono::minutes(30);

  // The monitor renews each name daily.
  static constexpr Time kOwnerLifetime = std::chrono::hours(36);

  // The log holds two generations of this many ports, and drops the older when it needs a third.
  static constexpr size_t kGenerationSize = 50'000;

  // A node, as one that names the port `tcp`. `udp` is its discovery port at that IP.
  struct Target {
    NodeId id;
    Endpoint tcp;
    uint16_t udp = 0;
  };

  void NoteCall(const Target& target, Time now);

  // Its key has opened our RLPx handshake at that port.
  void NoteOwner(const Target& target, Time now);

  // Only for a public address, since a test network wants its news at once.
  bool IsTooSoon(const Target& target, Time now) const;

  // Nodes behind one router often name the same port, which leads to one of them. reth bans the IP
  // of a handshake that is meant for another key. An owner may change its key or its UDP port.
  bool BelongsToAnother(const Target& target, Time now) const;

 private:
  struct Port {
    NodeId called;
    Time called_at{};
    std::optional<Target> owner;
    Time proved_at{};
  };

  const Port* Find(const Endpoint& tcp) const;
  Port& Renew(const Endpoint& tcp);

  std::map<Endpoint, Port> current_;
  std::map<Endpoint, Port> previous_;
};

}  // namespace kadgate::ethereum

#endif  // KADGATE_ETHEREUM_IDENTIFY_VISIT_LOG_H_
