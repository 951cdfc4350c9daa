#include "tools/survey/fork_tally.h"

#include "tools/chain/fork_votes.h"

namespace kadgate::tools {
namespace {

using ethereum::ForkEntry;
using Ballots = std::map<ForkEntry, std::vector<Subnet>>;

// A guess needs one in so many of the fork's subnets. A majority would come too late to watch an
// upgrade by, and a fixed number is cheap to rent in a large network.
constexpr size_t kSubnetsPerVote = 10;

void Cast(const ForkTally::Group& group, std::vector<Subnet>& ballot) {
  ballot.insert(ballot.end(), group.voters.begin(), group.voters.end());
}

std::optional<ForkEntry> Elect(const Ballots& ballots, size_t least) {
  std::optional<ForkEntry> winner;
  size_t most = 0;
  for (const auto& [entry, voters] : ballots) {
    const size_t votes = CountDistinct(voters);
    if (votes < least || votes < most) continue;
    winner = votes > most ? std::optional(entry) : std::nullopt;
    most = votes;
  }
  return winner;
}

}  // namespace

size_t CountDistinct(std::vector<Subnet> voters) {
  std::sort(voters.begin(), voters.end());
  return std::unique(voters.begin(), voters.end()) - voters.begin();
}

void ForkTally::Add(const ForkEntry& entry, const IpAddress& ip, ClientVersion client) {
  Group& group = groups_[entry];
  group.voters.push_back(ForkVoterOf(ip));
  ++group.clients[std::move(client)];
  ++nodes_;
  subnets_.reset();
}

size_t ForkTally::CountSubnets() const {
  if (subnets_) return *subnets_;
  std::vector<Subnet> all;
  for (const auto& [entry, group] : groups_) Cast(group, all);
  return subnets_.emplace(CountDistinct(std::move(all)));
}

size_t ForkTally::Quorum() const {
  return std::max(kLeastForkVotes, (CountSubnets() + kSubnetsPerVote - 1) / kSubnetsPerVote);
}

// The fork is elected first and its `nfd` after, so that clients without one do not split the vote.
std::optional<ForkEntry> ForkTally::GuessNextFork(const Test& possible) const {
  Ballots forks;
  for (const auto& [entry, group] : groups_) {
    if (entry.next == ethereum::kNever || !possible(entry)) continue;
    ForkEntry fork = entry;
    fork.next_digest.reset();
    Cast(group, forks[fork]);
  }
  if (forks.empty()) return std::nullopt;
  const size_t least = Quorum();
  const auto fork = Elect(forks, least);
  if (!fork) return std::nullopt;
  Ballots digests;
  for (const auto& [entry, group] : groups_) {
    if (entry.next_digest && entry.AnnouncesSameFork(*fork) && possible(entry)) {
      Cast(group, digests[entry]);
    }
  }
  return Elect(digests, least).value_or(*fork);
}

}  // namespace kadgate::tools
