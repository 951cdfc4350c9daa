#include "dht/address/endpoint_selector.h"

#include "base/check.h"
#include "dht/address_policy.h"

namespace kadgate::dht {
namespace {

using std::chrono::minutes;

// Each candidate but the last is advertised for a turn, and the last for the rest of the trial.
constexpr Duration kTurn = minutes(1);
constexpr Duration kTrial = minutes(4);

// A port may be opened at any time, so a failed trial is repeated, though ever less often: while it
// lasts, others waste packets on us.
constexpr base::Backoff::Rule kBetweenTrials = {minutes(10), minutes(120)};

// A busy network that has sent no stranger for this long may no longer be able to. In any
// network, dial-backs then count again.
constexpr Duration kLongestSilence = minutes(30);

}  // namespace

EndpointSelector::EndpointSelector(const LocalAddress& start, const HostFacts& host,
                                   bool check_reachability)
    : host_(host),
      listening_(start.listening.value_or(start.endpoint)),
      check_reachability_(check_reachability),
      fixed_(start.fixed ? std::optional(start.endpoint) : std::nullopt),
      own_(own()),
      view_(listening_.port, std::nullopt) {
  // The file does not say how many peers it took.
  if (start.learned && !Overrules()(start.learned->endpoint.ip)) {
    view_ = {listening_.port, start.learned->endpoint};
    if (start.learned->proven) trusted_ = start.learned->endpoint;
  }
  Update({}, false);
}

std::optional<Endpoint> EndpointSelector::own() const {
  if (ScopeOf(listening_.ip) != Scope::kUnusable) return listening_;
  const auto best = host_.Best(is_v4());
  return best ? std::optional(Endpoint{*best, listening_.port}) : std::nullopt;
}

bool EndpointSelector::IsOuter(const Endpoint& endpoint) const {
  return endpoint.ip != listening_.ip && !host_.Owns(endpoint.ip);
}

void EndpointSelector::Grant(const std::optional<Endpoint>& endpoint) {
  if (std::exchange(granted_, endpoint) == endpoint) return;
  // The candidates may be the same, but what was found out about them no longer holds.
  proven_.reset();
  BeginAnew(ListCandidates());
}

bool EndpointSelector::OnVote(const Contact& voter, const Endpoint& observed, Time now) {
  const Scope scope = ScopeOf(observed.ip);
  if (observed.ip.is_v4() != is_v4() || observed.port == 0 || scope < Scope::kLoopback ||
      scope != ScopeOf(voter.endpoint.ip) || (own_ && scope < ScopeOf(own_->ip))) {
    return false;
  }
  return view_.OnVote(voter, observed, now, Overrules()) && !fixed_;
}

EndpointVotes::Overrules EndpointSelector::Overrules() const {
  return [this](const IpAddress& ip) {
    return own_ && ScopeOf(own_->ip) == Scope::kPublic && ip != own_->ip;
  };
}

bool EndpointSelector::RestsOnVotes(const Endpoint& endpoint) const {
  const auto found = std::ranges::find(candidates_, endpoint, &Candidate::endpoint);
  return found != candidates_.end() &&
         (found->source == AddressSource::kPeers || found->source == AddressSource::kStored);
}

// The operator and the router know of forwards that the host cannot see.
bool EndpointSelector::ArrivedElsewhere(const Endpoint& endpoint, const IpAddress& local) const {
  const IpAddress& at = ScopeOf(local) == Scope::kUnusable ? listening_.ip : local;
  return ScopeOf(at) == Scope::kPublic && at != endpoint.ip &&
         (RestsOnVotes(endpoint) || !IsOuter(endpoint));
}

bool EndpointSelector::depends_on_votes() const {
  return !fixed_ && view_.since() && (!view_.confirmed() || IsOuter(*view_.seen()));
}

std::vector<EndpointSelector::Candidate> EndpointSelector::ListCandidates() const {
  if (fixed_) return {{*fixed_, AddressSource::kOperator}};
  std::vector<Candidate> list;
  const auto add = [&](const Endpoint& endpoint, AddressSource source) {
    if (std::ranges::count(list, endpoint, &Candidate::endpoint) != 0) return;
    list.push_back({endpoint, IsOuter(endpoint) ? source : AddressSource::kHost});
  };
  const std::optional<Endpoint>& seen = view_.seen();
  if (granted_) {
    // A router that is itself behind a NAT knows only an inner address.
    const bool inner = seen && ScopeOf(seen->ip) > ScopeOf(granted_->ip);
    add({inner ? seen->ip : granted_->ip, granted_->port}, AddressSource::kRouter);
  }
  if (seen) {
    // A forwarded port need not be the one that our own packets leave from.
    const auto source = view_.confirmed() ? AddressSource::kPeers : AddressSource::kStored;
    if (IsOuter(*seen)) add(*seen, source);
    add({seen->ip, listening_.port}, source);
  } else if (own_ && !granted_) {
    list.push_back({*own_, AddressSource::kHost, *own_ != listening_});
  }
  return list;
}

void EndpointSelector::BeginAnew(std::vector<Candidate> candidates) {
  candidates_ = std::move(candidates);
  std::erase_if(voices_, [&](const auto& each) { return each.first != proven_; });
  if (proven_ && std::ranges::count(candidates_, *proven_, &Candidate::endpoint) != 0) return;
  reachability_ = Reachability::kUnknown;
  proven_.reset();
  proven_at_.reset();
  trial_began_.reset();
  disproven_ = false;
  next_trial_ = {};
  pauses_.Reset();
}

void EndpointSelector::Prove(const Endpoint& endpoint, Proof proof, const Endpoint& voice,
                             Time now) {
  if (std::ranges::count(candidates_, endpoint, &Candidate::endpoint) == 0) return;
  std::set<Endpoint>& voices = voices_[endpoint];
  const bool is_repeat = std::ssize(voices) < AddressVotes::kQuorum && !voices.insert(voice).second;
  if (is_repeat && proof == Proof::kStranger && candidates_.size() > 1) return;
  if (proven_ != endpoint) {
    if (proven_ && voices.size() <= voices_[*proven_].size()) return;
    proven_ = endpoint;
    last_stranger_.reset();
  }
  if (proof == Proof::kStranger) last_stranger_ = now;
  proven_at_ = now;
  reachability_ = Reachability::kReachable;
  trial_began_.reset();
  disproven_ = false;
  pauses_.Reset();
}

bool EndpointSelector::is_settled() const {
  const auto voices = proven_ ? voices_.find(*proven_) : voices_.end();
  return voices != voices_.end() &&
         (candidates_.size() == 1 || std::ssize(voices->second) == AddressVotes::kQuorum);
}

void EndpointSelector::Disprove(Time now) {
  if (is_settled() && last_stranger_ && now - *last_stranger_ < kLongestSilence) return;
  disproven_ = true;
  proven_.reset();
  proven_at_.reset();
  trusted_.reset();
}

void EndpointSelector::SetMute(bool mute) {
  if (std::exchange(mute_, mute) == mute) return;
  proven_.reset();
  BeginAnew(ListCandidates());
}

void EndpointSelector::Update(Time now, bool busy) {
  // What peers said of another place says nothing of this one.
  if (std::exchange(own_, own()) != own_) {
    view_.Clear();
    trusted_.reset();
    proven_.reset();
  }
  std::vector<Candidate> candidates = ListCandidates();
  const bool lost_proof = reachability_ == Reachability::kReachable && !proven_ && !disproven_;
  if (lost_proof || !std::ranges::equal(candidates, candidates_, {}, &Candidate::endpoint,
                                        &Candidate::endpoint)) {
    BeginAnew(std::move(candidates));
  } else {
    candidates_ = std::move(candidates);
  }
  if (check_reachability_) Judge(now, busy);
  KADGATE_INVARIANT(!proven_ ||
                    (proven_at_ && !trial_began_ &&
                     std::ranges::count(candidates_, *proven_, &Candidate::endpoint) == 1));
  current_ = Pick(now);
}

void EndpointSelector::Judge(Time now, bool busy) {
  // Until a peer has heard of us, nobody could call.
  if (candidates_.empty() || ScopeOf(candidates_.front().endpoint.ip) == Scope::kLoopback) return;
  if (mute_) reachability_ = Reachability::kUnreachable;
  if (mute_ || !view_.since()) return;
  const bool disproven = std::exchange(disproven_, false);
  if (proven_ && busy && now - *proven_at_ >= kLongestSilence) proven_.reset();
  if (proven_) return;
  const bool had_proof = reachability_ == Reachability::kReachable;
  if (had_proof) reachability_ = Reachability::kUnknown;
  if (!trial_began_ && (had_proof || now >= next_trial_)) trial_began_ = now;
  if (!trial_began_) return;
  // In a busy network strangers have the last word, so that a few liars cannot hide us.
  if (now - *trial_began_ < kTrial && (!disproven || busy)) return;
  if (busy) trusted_.reset();
  reachability_ = Reachability::kUnreachable;
  trial_began_.reset();
  next_trial_ = now + pauses_.Next(kBetweenTrials);
}

std::optional<EndpointSelector::Candidate> EndpointSelector::Pick(Time now) const {
  if (proven_) return *std::ranges::find(candidates_, *proven_, &Candidate::endpoint);
  // Other clients would pick this family, and look no further.
  if (candidates_.empty() || (mute_ && !fixed_)) return std::nullopt;
  if (trial_began_) {
    const auto turn = static_cast<size_t>((now - *trial_began_) / kTurn);
    return candidates_[std::min(turn, candidates_.size() - 1)];
  }
  for (const Candidate& each : candidates_) {
    if (reachability_ != Reachability::kUnreachable || !RestsOnVotes(each.endpoint) ||
        each.endpoint == trusted_)
      return each;
  }
  return std::nullopt;
}

std::optional<LearnedAddress> EndpointSelector::learned() const {
  if (!current_ || !RestsOnVotes(current_->endpoint)) return std::nullopt;
  return LearnedAddress{current_->endpoint, proven_.has_value() || current_->endpoint == trusted_};
}

}  // namespace kadgate::dht
