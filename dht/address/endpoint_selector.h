// For one address family: which endpoint to advertise, and whether strangers get through to it.
//
// What the operator said, the router granted, peers see and the host has gives a short list of
// candidates. A trial advertises them in turn, until a stranger arrives at one or the time is up.

#ifndef KADGATE_DHT_ADDRESS_ENDPOINT_SELECTOR_H_
#define KADGATE_DHT_ADDRESS_ENDPOINT_SELECTOR_H_

#include <map>
#include <set>

#include "base/backoff.h"
#include "dht/address/endpoint_votes.h"
#include "dht/config.h"
#include "kadgate/reachability.h"

namespace kadgate::dht {

// Reachability starts as unknown. A trial begins once a peer has heard of us, and a stranger's
// arrival at any time proves a candidate, which ends it. A trial that runs out, or that dial-backs
// have disproved, makes the verdict "unreachable", and another follows after a growing pause. A
// proof ends when its candidate goes, or when a busy network has long sent no stranger.
//
// It sends nothing and has no timer. After any change, and as time passes, call Update.
class EndpointSelector {
 public:
  struct Candidate {
    bool operator==(const Candidate&) const = default;

    Endpoint endpoint;
    AddressSource source;
    bool guessed = false;  // It stands in for a wildcard, and nobody has confirmed it.
  };

  // `host` outlives it, and may change.
  EndpointSelector(const LocalAddress& start, const HostFacts& host, bool check_reachability);

  bool is_v4() const { return listening_.ip.is_v4(); }

  // What we listen on, with the host's best address in place of a wildcard.
  std::optional<Endpoint> own() const;

  void Fix(const std::optional<Endpoint>& endpoint) { fixed_ = endpoint; }
  void Grant(const std::optional<Endpoint>& endpoint);
  bool OnVote(const Contact& voter, const Endpoint& observed, Time now);
  void Recount(Time began, ptrdiff_t asked) { view_.Recount(began, asked, Overrules()); }
  const EndpointVotes& view() const { return view_; }

  // Whether only peers say that this candidate is ours.
  bool RestsOnVotes(const Endpoint& endpoint) const;

  // Whether a packet that the host got at `local` cannot have been written to that candidate.
  // Where `local` is not known, it is unspecified.
  bool ArrivedElsewhere(const Endpoint& endpoint, const IpAddress& local) const;

  // A packet from that subnet has got through. That it was written to this candidate, and not to
  // another, is only its sender's word, so the candidate that most subnets name is the proven one.
  enum class Proof : uint8_t { kDialBack, kStranger };
  void Prove(const Endpoint& endpoint, Proof proof, const Endpoint& voice, Time now);

  // Whether a candidate is proven, and no sender's word could have picked the wrong one.
  bool is_settled() const;

  // Peers say that they have tried each candidate several times, and nothing came. That does not
  // outweigh a stranger's recent arrival.
  void Disprove(Time now);

  // Whether peers that answer in the other family are all silent in this one.
  void SetMute(bool mute);
  bool mute() const { return mute_; }

  // `busy` says that the network is so large that strangers must keep coming.
  void Update(Time now, bool busy);

  const std::vector<Candidate>& candidates() const { return candidates_; }
  const std::optional<Candidate>& current() const { return current_; }
  Reachability reachability() const { return reachability_; }
  const std::optional<Time>& proven_at() const { return proven_at_; }

  // Whether `endpoint` belongs to a NAT rather than to this host.
  bool IsOuter(const Endpoint& endpoint) const;

  // Whether only peers can tell us that the address has changed.
  bool depends_on_votes() const;

  // Whether there is nothing to find out.
  bool is_certain() const { return fixed_ && !check_reachability_; }

  // Whether an earlier run proved `endpoint`.
  bool trusts(const Endpoint& endpoint) const { return trusted_ == endpoint; }

  // What a restart should begin with.
  std::optional<LearnedAddress> learned() const;

 private:
  EndpointVotes::Overrules Overrules() const;
  std::vector<Candidate> ListCandidates() const;
  void BeginAnew(std::vector<Candidate> candidates);
  void Judge(Time now, bool busy);
  std::optional<Candidate> Pick(Time now) const;

  const HostFacts& host_;
  const Endpoint listening_;
  const bool check_reachability_;
  std::optional<Endpoint> fixed_;
  std::optional<Endpoint> granted_;
  std::optional<Endpoint> own_;
  std::optional<Endpoint> trusted_;  // Proven in an earlier run, so a quiet network is no argument.
  EndpointVotes view_;

  std::vector<Candidate> candidates_;
  std::optional<Candidate> current_;
  Reachability reachability_ = Reachability::kUnknown;
  std::optional<Endpoint> proven_;
  std::optional<Time> last_stranger_;              // At `proven_`.
  std::map<Endpoint, std::set<Endpoint>> voices_;  // Up to a quorum for each candidate.
  std::optional<Time> proven_at_;
  std::optional<Time> trial_began_;
  bool disproven_ = false;
  bool mute_ = false;
  Time next_trial_;
  base::Backoff pauses_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_ADDRESS_ENDPOINT_SELECTOR_H_
