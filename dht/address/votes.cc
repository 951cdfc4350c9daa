#include "dht/address/votes.h"

#include "dht/address_policy.h"

namespace kadgate::dht {
namespace {

constexpr Duration kVoteLifetime = std::chrono::minutes(5);
constexpr size_t kMaxVotes = 32;

}  // namespace

void AddressVotes::Add(const Contact& voter, const Endpoint& observed, Time now) {
  const bool public_voter = ScopeOf(voter.endpoint.ip) == Scope::kPublic;
  const Subnet subnet = SubnetOf(voter.endpoint.ip);
  std::erase_if(votes_, [&](const Vote& vote) {
    return now - vote.cast >= kVoteLifetime || vote.voter == voter.id() ||
           (public_voter && vote.subnet == subnet);
  });
  if (votes_.size() == kMaxVotes) votes_.erase(votes_.begin());
  votes_.push_back({voter.id(), subnet, observed, now});
}

AddressVotes::Tally AddressVotes::Count(const Endpoint& observed, Time since) const {
  Tally tally;
  for (const Vote& vote : votes_) {
    if (vote.cast < since || ScopeOf(vote.observed.ip) != ScopeOf(observed.ip)) continue;
    ++tally.all;
    tally.for_ip += vote.observed.ip == observed.ip ? 1 : 0;
    tally.for_endpoint += vote.observed == observed ? 1 : 0;
  }
  return tally;
}

std::optional<Endpoint> AddressVotes::Leader(Time since) const {
  const auto leader = std::ranges::max_element(votes_, {}, [&](const Vote& vote) {
    const Tally tally = Count(vote.observed, since);
    return std::tuple(vote.cast >= since, ScopeOf(vote.observed.ip), tally.for_ip,
                      tally.for_endpoint);
  });
  if (leader == votes_.end() || leader->cast < since) return std::nullopt;
  return leader->observed;
}

}  // namespace kadgate::dht
