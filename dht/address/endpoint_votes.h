// Where peers see us, in one address family: the conclusion that we draw from their votes.

#ifndef KADGATE_DHT_ADDRESS_ENDPOINT_VOTES_H_
#define KADGATE_DHT_ADDRESS_ENDPOINT_VOTES_H_

#include <functional>

#include "dht/address/votes.h"

namespace kadgate::dht {

class EndpointVotes {
 public:
  // Whether an address would overrule a public one of the host's own. That takes a quorum of
  // prefixes, however few peers there are.
  using Overrules = std::function<bool(const IpAddress&)>;

  // `port` is the one that we listen on. It stands in where peers agree on the IP alone.
  EndpointVotes(uint16_t port, const std::optional<Endpoint>& stored)
      : port_(port), seen_(stored) {}

  const std::optional<Endpoint>& seen() const { return seen_; }

  // Whether votes of this run have settled it.
  bool confirmed() const { return confirmed_; }

  // When the first vote came.
  const std::optional<Time>& since() const { return since_; }

  // Returns whether the vote is for another IP than the settled one. Then ask several peers at
  // once, and call Recount.
  bool OnVote(const Contact& voter, const Endpoint& observed, Time now, const Overrules& overrules);

  // Decides from the votes that have come since `asked` peers were asked together, so that the
  // stale votes of all others need not lapse first. Where fewer than a quorum could be asked, they
  // will do.
  void Recount(Time began, ptrdiff_t asked, const Overrules& overrules);

  void Clear() { *this = EndpointVotes(port_, std::nullopt); }

 private:
  void Settle(const Endpoint& observed, const AddressVotes::Tally& tally);

  uint16_t port_;
  AddressVotes votes_;
  std::optional<Endpoint> seen_;
  bool confirmed_ = false;
  std::optional<Time> since_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADDRESS_ENDPOINT_VOTES_H_
