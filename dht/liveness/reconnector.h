// Finds the way back to a part of the network that was cut off. Each half of a cut network takes
// the other for dead, and once the cut is mended, no table leads across it.

#ifndef KADGATE_DHT_LIVENESS_RECONNECTOR_H_
#define KADGATE_DHT_LIVENESS_RECONNECTOR_H_

#include <span>

#include "dht/contact.h"
#include "dht/environment.h"

namespace kadgate::dht {

// For a Contact or a Neighbour. It remembers some of the peers that a table has lost, and its
// bootnodes, and tries one of them about every half minute. One that comes back has several others
// tried at once, so a whole half is found again in a few round trips, while a peer that has only
// restarted costs a few packets.
template <typename Peer>
class Reconnector {
 public:
  static constexpr size_t kMaxLost = 32;

  struct Lost {
    Peer peer;
    Time at;
    Duration listed_for;
    Time next_try;
  };

  // None may call back from within.
  struct Hooks {
    std::function<bool(const NodeId&)> is_listed;

    // One packet, whose outcome is told to OnAnswer or OnSilence. Empty if none is ever to be sent.
    std::function<void(const Peer&)> probe;

    // A lost peer has answered, or a bootnode that was missing.
    std::function<void(const Peer&, bool is_bootnode)> on_return;
  };

  Reconnector(const Environment& env, Hooks hooks);

  // `missing` if its answer would be news.
  void AddBootnode(const Peer& peer, bool missing);
  void RemoveBootnode(const PeerKey& peer);

  // `limited` if the limits on a subnet hold for it. If not, they are applied to its host.
  void AddLost(const Peer& peer, Duration listed_for, bool limited);
  void Forget(const NodeId& id);

  // Of any peer.
  void OnAnswer(const Peer& peer);
  void OnSilence(const NodeId& id);

  std::span<const Lost> lost() const { return lost_; }

 private:
  struct Bootnode {
    Peer peer;
    bool missing;
    Time next_try;
  };

  void OnTimer();
  void StartTimer();
  void TrySeveral();

  // Tries the one that has waited longest, of those that are due by then.
  template <typename Entry>
  bool TryNext(std::vector<Entry>& entries, Time due_by);

  const Environment& env_;
  const Hooks hooks_;
  std::vector<Lost> lost_;
  std::vector<Bootnode> bootnodes_;
  bool bootnodes_turn_ = true;
  Timer timer_;
  Timer second_wave_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_LIVENESS_RECONNECTOR_H_
