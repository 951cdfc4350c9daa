#include "dht/address/endpoint_votes.h"

#include "dht/address_policy.h"

namespace kadgate::dht {
namespace {

// To replace what is settled takes more than this many times the votes of all others together. Two
// ports that take turns, as behind some NATs, then never trade places.
constexpr double kMargin = 3;

// A tie is no lead, whatever the rounding of the weights.
bool Leads(const AddressVotes::Support& some, const AddressVotes::Support& all, double margin) {
  return some.weight > margin * (all.weight - some.weight) + 1e-9;
}

}  // namespace

bool EndpointVotes::OnVote(const Contact& voter, const Endpoint& observed, Time now,
                           const Overrules& overrules) {
  const Scope scope = ScopeOf(observed.ip);
  const Scope settled = confirmed_ ? ScopeOf(seen_->ip) : Scope::kUnusable;
  // A peer on our LAN sees a private address, which says nothing against a public one.
  if (seen_ && scope < ScopeOf(seen_->ip)) return false;
  if (!since_) since_ = now;
  votes_.Add(voter, observed, now);
  const AddressVotes::Tally tally = votes_.Count(observed);
  if (overrules(observed.ip) && tally.prefixes < AddressVotes::kQuorum) {
    return confirmed_ && observed.ip != seen_->ip;
  }
  if (scope > settled) {
    // A first address only has to lead, and a peer on our own LAN is believed alone.
    const ptrdiff_t needed = scope == Scope::kPublic ? AddressVotes::kQuorum : 1;
    if (tally.for_ip.votes >= needed && Leads(tally.for_ip, tally.all, 1)) Settle(observed, tally);
    return false;
  }
  if (tally.for_endpoint.votes >= AddressVotes::kQuorum &&
      Leads(tally.for_endpoint, tally.all, kMargin)) {
    seen_ = observed;
  }
  return observed.ip != seen_->ip;
}

void EndpointVotes::Recount(Time began, ptrdiff_t asked, const Overrules& overrules) {
  const auto leader = votes_.Leader(began);
  if (!leader || (confirmed_ && leader->ip == seen_->ip)) return;
  const AddressVotes::Tally tally = votes_.Count(*leader, began);
  if (tally.for_ip.votes < std::min(asked, AddressVotes::kQuorum)) return;
  if (overrules(leader->ip) && tally.prefixes < AddressVotes::kQuorum) return;
  if (Leads(tally.for_ip, tally.all, kMargin)) Settle(*leader, tally);
}

void EndpointVotes::Settle(const Endpoint& observed, const AddressVotes::Tally& tally) {
  const bool same_ip = seen_ && seen_->ip == observed.ip;
  // A stored port may be one that was found to work, though our own packets leave from another.
  if (!same_ip)
    seen_ = {observed.ip, Leads(tally.for_endpoint, tally.for_ip, 1) ? observed.port : port_};
  confirmed_ = true;
}

}  // namespace kadgate::dht
