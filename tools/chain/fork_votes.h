// Decides from the peers' fork entries whether ours is likely to be wrong.

#ifndef KADGATE_TOOLS_CHAIN_FORK_VOTES_H_
#define KADGATE_TOOLS_CHAIN_FORK_VOTES_H_

#include <set>

#include "tools/chain/fork_diagnosis.h"

namespace kadgate::tools {

// As many as must report our address before it is believed.
inline constexpr size_t kLeastForkVotes = 3;

// IDs cost nothing, so a public subnet has one vote, as has a host on a LAN.
Subnet ForkVoterOf(const IpAddress& ip);

struct ForkWarning {
  std::string cause;  // Stays the same while the counts in `text` change.
  std::string text;
};

// One layer's count.
//
// The public network is shared, and most of a healthy node's peers are on other chains. So peers
// that can be tied to our chain must outnumber those that agree with us, and others count only
// while next to nobody is on our chain. The bootnodes are the operator's choice, so a
// single one is heard, unless its record is merely old.
class ForkVotes {
 public:
  // `chain` has `layer`, and outlives this.
  ForkVotes(const ethereum::Chain& chain, uint8_t layer, uint64_t unix_ms)
      : chain_(chain), layer_(layer), unix_ms_(unix_ms) {}

  // A peer that has answered at `ip`.
  void Add(const Record& peer, const IpAddress& ip, bool is_bootnode);

  // Peers that have the same `entry`, which is of this layer. None is a bootnode.
  void Add(const ethereum::ForkEntry& entry, std::span<const Subnet> voters);

  // The text begins with `subject`, or else with "our eth entry" or the like.
  std::optional<ForkWarning> Result(const std::string& subject = "") const;

 private:
  struct Voters {
    std::set<Subnet> all;
    std::set<Subnet> bootnodes;
  };

  void Count(const ForkDiagnosis& diagnosis, const Subnet& voter, bool is_bootnode);
  ForkWarning Warn(const std::string& subject, const std::string& who,
                   const std::string& cause) const;

  const ethereum::Chain& chain_;
  const uint8_t layer_;
  const uint64_t unix_ms_;
  std::set<Subnet> in_layer_;
  Voters agreeing_;
  std::set<Subnet> on_our_chain_;
  std::map<std::pair<ForkDiagnosis::Kind, std::string>, Voters> disagreeing_;  // By the cause.
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_CHAIN_FORK_VOTES_H_
