#include "dht/address/votes.h"

#include <set>

#include "dht/address_policy.h"

namespace kadgate::dht {
namespace {

constexpr Duration kVoteLifetime = std::chrono::minutes(5);
constexpr size_t kMaxVotes = 32;

}  // namespace

void AddressVotes::Add(const Contact& voter, const Endpoint& observed, Time now) {
  const wire::AddressKey from(voter.endpoint.ip);
  std::erase_if(votes_, [&](const Vote& vote) {
    return now - vote.cast >= kVoteLifetime || vote.voter == voter.id() ||
           (from.limited() && vote.from.subnet() == from.subnet());
  });
  // The oldest of the most crowded prefix, so that one prefix cannot push all others out.
  if (votes_.size() == kMaxVotes) {
    votes_.erase(std::ranges::max_element(
        votes_, {}, [this](const Vote& vote) { return CountInPrefix(vote, {}); }));
  }
  votes_.push_back({voter.id(), from, observed, now});
}

ptrdiff_t AddressVotes::CountInPrefix(const Vote& vote, Time since) const {
  if (!vote.from.limited()) return 1;
  return std::ranges::count_if(votes_, [&](const Vote& each) {
    return each.cast >= since && each.from.prefix() == vote.from.prefix();
  });
}

AddressVotes::Tally AddressVotes::Count(const Endpoint& observed, Time since) const {
  Tally tally;
  std::set<uint32_t> prefixes;
  for (const Vote& vote : votes_) {
    if (vote.cast < since || ScopeOf(vote.observed.ip) != ScopeOf(observed.ip)) continue;
    const double weight = std::min(1.0, kQuorum / static_cast<double>(CountInPrefix(vote, since)));
    const auto add_to = [&](Support& support) {
      support = {support.votes + 1, support.weight + weight};
    };
    add_to(tally.all);
    if (vote.observed.ip != observed.ip) continue;
    add_to(tally.for_ip);
    if (vote.observed == observed) add_to(tally.for_endpoint);
    if (vote.from.limited()) prefixes.insert(vote.from.prefix());
  }
  tally.prefixes = std::ssize(prefixes);
  return tally;
}

std::optional<Endpoint> AddressVotes::Leader(Time since) const {
  const auto leader = std::ranges::max_element(votes_, {}, [&](const Vote& vote) {
    const Tally tally = Count(vote.observed, since);
    return std::tuple(vote.cast >= since, ScopeOf(vote.observed.ip), tally.for_ip.weight,
                      tally.for_endpoint.weight);
  });
  if (leader == votes_.end() || leader->cast < since) return std::nullopt;
  return leader->observed;
}

}  // namespace kadgate::dht
