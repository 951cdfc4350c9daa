// Where each chain's live nodes stand against its forks. docs/monitoring.md gives the rules.

#ifndef KADGATE_TOOLS_SURVEY_READINESS_H_
#define KADGATE_TOOLS_SURVEY_READINESS_H_

#include <numeric>

#include "tools/chain/fork_votes.h"
#include "tools/chain/peer_fork.h"
#include "tools/survey/fork_tally.h"

namespace kadgate::tools {

// Peers choose their names, so only the commonest are kept apart. No printable text can be the name
// that the rest go by.
inline constexpr size_t kMostSurveyNames = 20;
inline constexpr const char* kOtherNames = "\u2026";

struct Readiness {
  enum State : uint8_t {
    kReady,     // At the current fork, and it announces the next.
    kNotReady,  // At the current fork, and it announces none or a wrong one.
    kCurrent,   // At the current fork, and no next one is known.
    kBehind,
    kAhead,
  };

  // Whose word the schedule is.
  enum Source : uint8_t { kFolder, kBuiltIn, kPeers };

  // These are in JSON and in labels, and so may not change.
  static constexpr std::array kStateNames = {"ready", "not_ready", "current", "behind", "ahead"};
  static constexpr std::array kSourceNames = {"folder", "built_in", "peers"};

  struct Counts : std::array<size_t, kStateNames.size()> {
    size_t total() const { return std::accumulate(begin(), end(), size_t{0}); }
  };

  struct Client {
    ClientVersion name;
    Counts counts;
  };

  // One layer of a chain. Without a schedule, each digest or hash is a chain of its own.
  struct Chain {
    std::string name;
    uint8_t layer;
    Source source;
    std::string fork;            // The current one's name, if it is known.
    std::string next_fork;       // As ForkEntry::NextText has it.
    std::string next_fork_name;  // Empty for a fork that is guessed.
    std::optional<uint64_t> next_fork_ms;
    Counts counts;
    Counts subnets;               // A subnet counts in each state that one of its nodes has.
    std::vector<Client> clients;  // With no version.
    std::vector<Client> versions;
    std::vector<ethereum::ForkEntry> entries;  // Those that its nodes have.
  };

  // One digest or hash.
  struct Network {
    std::string name;       // "mainnet fulu, eth2:cc2c5cdb", or the last part alone.
    std::string next_fork;  // The one that follows it, which may have passed.
    size_t ready;
    size_t count;
  };

  struct MissedFork {
    size_t count;  // Of nodes.
    std::string text;
  };

  // Both have all that have a name, and of the rest those in the most subnets.
  std::vector<Chain> chains;      // The folder's, the public ones, and the rest by their subnets.
  std::vector<Network> networks;  // By size.

  // With these, either list adds up to the live nodes.
  size_t other_networks = 0;
  size_t on_other_networks = 0;
  size_t on_no_network = 0;

  size_t behind_undated = 0;  // Nodes whose past fork too few subnets announce. They share a line.
  std::vector<MissedFork>
      behind;  // For each fork that nodes have not passed, in the chains' order.
  std::vector<ForkWarning> disputes;  // For each layer in which many subnets contradict the folder.
  std::map<ethereum::ForkEntry, State> states;  // Of every entry that was counted.
};

// The name for Readiness::Network.
std::string NetworkNameOf(const ForkReader& reader, const ethereum::ForkEntry& entry);

class ReadinessBuilder {
 public:
  // `chain` is that of --network, or null.
  ReadinessBuilder(std::shared_ptr<const ethereum::Chain> chain, uint64_t unix_ms)
      : chain_(chain), unix_ms_(unix_ms), reader_(std::move(chain), unix_ms) {}

  // `record` is encoded, and was verified when it came. Returns the entry that it is judged by.
  std::optional<ethereum::ForkEntry> Add(ByteView record, const IpAddress& ip,
                                         ClientVersion client);

  Readiness Finish() &&;

 private:
  using ForkKey = std::pair<uint8_t, ByteArray<4>>;  // The layer, and the digest or hash.

  struct Phase;
  class Sorter;

  void CheckFolder(uint8_t layer);
  void AddScheduled(const std::shared_ptr<const ethereum::Chain>& chain, uint8_t layer);
  size_t FindHead(const std::shared_ptr<const ethereum::Chain>& chain,
                  std::span<const Phase> phases) const;
  void AddUnnamed();
  bool HasPassed(const ethereum::ForkEntry& entry) const;

  const std::shared_ptr<const ethereum::Chain> chain_;
  const uint64_t unix_ms_;
  const ForkReader reader_;
  std::map<ForkKey, ForkTally> tallies_;  // A chain takes its own out.
  Readiness result_;
};

}  // namespace kadgate::tools

#endif  // KADGATE_TOOLS_SURVEY_READINESS_H_
