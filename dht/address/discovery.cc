#include "dht/address/discovery.h"

#include "dht/address/summary.h"
#include "dht/address/witnesses.h"
#include "wire/topic_keys.h"

namespace kadgate::dht {
namespace {

using std::chrono::minutes;
using std::chrono::seconds;
using Proof = EndpointSelector::Proof;

constexpr Duration kTick = seconds(2);

// Behind a NAT, only a peer can tell us that the outer address has changed. A family that the table
// does not use needs its votes fetched too, but is in no hurry once it has them.
constexpr Duration kPollInterval = seconds(12);
constexpr Duration kIdlePollInterval = minutes(2);

// The table checks each entry more often than this, in whichever family works.
constexpr Duration kLongestQuiet = minutes(4);

// How many peers are asked at once when the address is in doubt, how long they have, and how often.
constexpr size_t kAskedInVoteRound = 8;
constexpr Duration kVoteRoundTime = seconds(2);
constexpr Duration kVoteRoundInterval = seconds(8);

// Dial-backs go to two peers a round. At 15% loss, four in a row are lost once in 2,000 times.
// A miss is only a peer's word, so it also takes a quorum of subnets.
constexpr size_t kDialBacksInRound = 2;
constexpr int kMaxRounds = 6;
constexpr int kMissesToDisprove = 4;
constexpr Duration kDialBackInterval = minutes(2);
constexpr Duration kProofLifetime = minutes(10);

// After a restart, the last run's flows are still open in the NAT for a while.
constexpr Duration kOldFlowsLifetime = seconds(150);

// With a table this large, strangers come by themselves.
constexpr size_t kBusyTable = 2 * kBucketSize;

// A public subnet speaks with one voice. Elsewhere each node has its own.
Endpoint VoiceOf(const Endpoint& peer) {
  return ScopeOf(peer.ip) == Scope::kPublic ? Endpoint{SubnetOf(peer.ip).base()} : peer;
}

bool IsKadgate(const Contact& peer) {
  return wire::HasTopicKey(peer.record.encoded(), wire::kTicketRadiusKey);
}

// What the operator named comes first, and then IPv4. Loopback is never mixed with a wider address,
// since a peer that picked it would dial itself.
std::vector<Endpoint> ForTheRecord(const std::vector<const EndpointSelector*>& places) {
  std::vector<EndpointSelector::Candidate> chosen;
  for (const EndpointSelector* selector : places) {
    if (selector->current()) chosen.push_back(*selector->current());
  }
  const auto is_loopback = [](const auto& each) {
    return ScopeOf(each.endpoint.ip) == Scope::kLoopback;
  };
  std::ranges::sort(chosen, std::greater(), [&](const auto& each) {
    return std::tuple(each.source == AddressSource::kOperator, !is_loopback(each),
                      each.endpoint.ip.is_v4());
  });
  const bool withdrawn = std::ranges::any_of(places, [](const EndpointSelector* selector) {
    return !selector->current() && !selector->candidates().empty();
  });
  std::vector<Endpoint> endpoints;
  for (const auto& each : chosen) {
    if (is_loopback(each) != is_loopback(chosen.front())) continue;
    // A guess of ::1 adds nothing to 127.0.0.1, and neither stands in for a withdrawn address.
    const bool idle_guess = is_loopback(each) && each.source == AddressSource::kHost &&
                            (withdrawn || (!endpoints.empty() && each.guessed));
    if (!idle_guess) endpoints.push_back(each.endpoint);
  }
  return endpoints;
}

}  // namespace

std::vector<Endpoint> AddressDiscovery::FirstEndpoints(const Config& config) {
  if (config.client_only) return {};
  std::list<EndpointSelector> places;
  std::vector<const EndpointSelector*> pointers;
  pointers.reserve(config.addresses.size());
  for (const LocalAddress& start : config.addresses) {
    pointers.push_back(&places.emplace_back(start, config.host, false));
  }
  return ForTheRecord(pointers);
}

AddressDiscovery::AddressDiscovery(const Parts& parts)
    : parts_(parts),
      started_(parts.env.now()),
      dial_back_(parts.env, parts.sessions, parts.client, parts.responder),
      timer_(parts.env.scheduler, [this] { OnTimer(); }) {
  if (parts.config.client_only) return;
  for (const LocalAddress& start : parts.config.addresses) {
    families_.emplace_back(start, parts.addresses.host(), parts.config.check_reachability);
    status_.push_back(StatusOf(families_.back().selector, parts.local.record()));
  }
  dial_back_.on_arrival = std::bind_front(&AddressDiscovery::OnToken, this);
}

bool AddressDiscovery::Family::has_missed_enough() const {
  return misses >= kMissesToDisprove && std::ssize(missed_by) >= AddressVotes::kQuorum;
}

// A token from an endpoint that we have written to may have come through the hole that we made.
bool AddressDiscovery::OnToken(const Endpoint& tried, const Endpoint& from,
                               const IpAddress& local) {
  EndpointSelector& selector = FamilyOf(tried.ip.is_v4())->selector;
  if (from.ip.is_v4() != tried.ip.is_v4() || contacted_.MayHave(from, parts_.env.now()) ||
      selector.ArrivedElsewhere(tried, local)) {
    return false;
  }
  selector.Prove(tried, Proof::kDialBack, VoiceOf(from), parts_.env.now());
  Update();
  return true;
}

AddressDiscovery::Family* AddressDiscovery::FamilyOf(bool v4) {
  const auto found =
      std::ranges::find(families_, v4, [](auto& each) { return each.selector.is_v4(); });
  return found == families_.end() ? nullptr : &*found;
}

const EndpointSelector* AddressDiscovery::selector(bool v4) const {
  const Family* family = const_cast<AddressDiscovery*>(this)->FamilyOf(v4);
  return family != nullptr ? &family->selector : nullptr;
}

void AddressDiscovery::Fix(bool v4, const std::optional<Endpoint>& endpoint) {
  if (Family* family = FamilyOf(v4)) family->selector.Fix(endpoint);
  Update();
}

void AddressDiscovery::Grant(const std::optional<Endpoint>& endpoint) {
  if (Family* family = FamilyOf(true)) {
    family->selector.Grant(endpoint);
    family->tried.clear();
  }
  Update();
}

void AddressDiscovery::OnHostChange() {
  Update();
  for (Family& family : families_) AskForVotes(family);
}

void AddressDiscovery::OnVote(const Contact& voter, const Endpoint& observed) {
  Family* family = FamilyOf(voter.endpoint.ip.is_v4());
  if (family == nullptr || family->selector.is_certain()) return;
  family->last_pong = parts_.env.now();
  family->silent_since.reset();
  family->selector.SetMute(false);
  if (family->selector.OnVote(voter, observed, parts_.env.now())) AskForVotes(*family);
  Update();
  if (!timer_.running() && ScopeOf(voter.endpoint.ip) > Scope::kLoopback) timer_.Start(kTick);
}

void AddressDiscovery::OnSent(const Endpoint& to) {
  if (parts_.config.check_reachability) contacted_.Add(to, parts_.env.now());
}

void AddressDiscovery::OnMessage(const Inbound& inbound) {
  if (!parts_.config.check_reachability) return;
  const IpAddress& ip = inbound.peer.endpoint.ip;
  const Time now = parts_.env.now();
  if (!inbound.greeting) return contacted_.Renew(inbound.peer.endpoint, now);
  const bool known = contacted_.Has(ip, now);
  contacted_.Add(inbound.peer.endpoint, now);
  Family* family = FamilyOf(ip.is_v4());
  if (!known && family != nullptr) OnStranger(*family, inbound.peer);
}

void AddressDiscovery::OnStranger(Family& family, const Contact& peer) {
  EndpointSelector& selector = family.selector;
  const Time now = parts_.env.now();
  if (selector.candidates().empty()) return;
  const Endpoint likely = selector.current().value_or(selector.candidates().front()).endpoint;
  if (!IsOutside(selector, peer.endpoint.ip)) return;
  if (selector.IsOuter(likely) && parts_.config.previous_record && !selector.trusts(likely) &&
      now - started_ < kOldFlowsLifetime) {
    return;
  }
  const Endpoint voice = VoiceOf(peer.endpoint);
  const bool in_no_doubt = selector.is_settled() ||
                           (selector.candidates().size() == 1 && !selector.RestsOnVotes(likely));
  if (in_no_doubt && !selector.ArrivedElsewhere(likely, parts_.sessions.LocalIpFor(peer.key()))) {
    selector.Prove(likely, Proof::kStranger, voice, now);
    return Update();
  }
  // Its PONG says where it wrote to, which need not be any of the candidates.
  if (std::exchange(family.asking_stranger, true)) return;
  parts_.client.Ping(
      peer, {.either_family = false}, [this, &family, voice](const PingResult& result) {
        family.asking_stranger = false;
        if (result.outcome != Outcome::kAnswered) return;
        family.selector.Prove(result.pong.observed, Proof::kStranger, voice, parts_.env.now());
        Update();
      });
}

// Whether a host's packets meet whatever NAT and firewall stand before our address.
bool AddressDiscovery::IsOutside(const EndpointSelector& selector, const IpAddress& ip) const {
  const Endpoint& ours = selector.candidates().front().endpoint;
  const AddressPolicy& addresses = parts_.addresses;
  return addresses.ScopeOfPeer(ip) >= std::max(ScopeOf(ours.ip), Scope::kLan) && ip != ours.ip &&
         !(selector.IsOuter(ours) && addresses.host().IsNeighbour(ip));
}

std::vector<Contact> AddressDiscovery::Voters(const Family& family, size_t count) {
  return ChooseWitnesses(parts_.table, parts_.addresses, parts_.env.random,
                         {family.selector.is_v4(), count});
}

// kadgate's first, and of those, the ones that have yet to miss, until a quorum has.
std::vector<Contact> AddressDiscovery::DialBackWitnesses(const Family& family) {
  const auto merit = [&](const Contact& peer) {
    if (!IsOutside(family.selector, peer.endpoint.ip)) return -1;
    const bool has_missed = family.missed_by.contains(VoiceOf(peer.endpoint));
    const bool has_quorum = std::ssize(family.missed_by) >= AddressVotes::kQuorum;
    return (IsKadgate(peer) ? 2 : 0) + (has_missed == has_quorum ? 1 : 0);
  };
  return ChooseWitnesses(parts_.table, parts_.addresses, parts_.env.random,
                         {family.selector.is_v4(), kDialBacksInRound, merit});
}

// The PONG is a vote, once the gate has passed its sender at that address.
void AddressDiscovery::AskForVote(const Contact& peer) {
  parts_.gate.Admit(peer, [this, peer](const std::optional<Admitted>& admitted) {
    if (admitted) parts_.client.Ping(peer, {.either_family = false}, [](const PingResult&) {});
  });
}

void AddressDiscovery::Poll(Family& family) {
  const Time now = parts_.env.now();
  EndpointSelector& selector = family.selector;
  if (now < family.next_poll || !selector.own()) return;
  const bool unheard = !selector.view().since();
  const bool young = now - started_ < kIdlePollInterval;
  const bool eager =
      family.silent_since ? !selector.mute() : selector.depends_on_votes() || (unheard && young);
  family.next_poll = now + (eager ? kPollInterval : kIdlePollInterval);
  const bool stale = now - family.last_pong > kLongestQuiet;
  if (unheard || stale || family.silent_since ||
      (selector.depends_on_votes() && !selector.view().confirmed())) {
    return AskForVotes(family);
  }
  if (!selector.depends_on_votes()) return;
  for (const Contact& peer : Voters(family, 1)) AskForVote(peer);
}

void AddressDiscovery::AskForVotes(Family& family) {
  const Time now = parts_.env.now();
  if (now < family.next_vote_round) return;
  const std::vector<Contact> peers = Voters(family, kAskedInVoteRound);
  if (peers.empty()) return;
  family.next_vote_round = now + kVoteRoundInterval;
  for (const Contact& peer : peers) AskForVote(peer);
  parts_.env.scheduler.Post(
      kVoteRoundTime, lifetime_.Guard([this, &family, now, asked = std::ssize(peers)] {
        family.selector.Recount(now, asked);
        // A few peers' silence may be their own doing, the more so if this family has worked.
        const ptrdiff_t few = AddressVotes::kQuorum - (family.last_pong == Time() ? 1 : 0);
        const auto enough = std::min<ptrdiff_t>(few, parts_.table.responsive());
        if (family.last_pong < now && asked >= enough) OnNoVotes(family, now);
        Update();
      }));
}

// Twice silent while the other family answers: this one is broken, and it is not the whole link.
void AddressDiscovery::OnNoVotes(Family& family, Time began) {
  Family* other = FamilyOf(!family.selector.is_v4());
  if (other == nullptr || family.selector.mute() || !parts_.config.check_reachability) return;
  if (family.silent_since && other->last_pong >= *family.silent_since)
    return family.selector.SetMute(true);
  family.silent_since = began;
  family.next_poll = began + kVoteRoundInterval;
  AskForVotes(*other);
}

void AddressDiscovery::DialBackRound(Family& family) {
  EndpointSelector& selector = family.selector;
  const Time now = parts_.env.now();
  if (selector.mute() || !selector.view().since() ||
      (selector.proven_at() && now - *selector.proven_at() < kProofLifetime))
    return;
  // Until the votes are in, the candidate may be an inner address that no peer could try.
  if (selector.candidates().empty() ||
      (selector.depends_on_votes() && !selector.view().confirmed()))
    return;
  std::vector<Endpoint> endpoints;
  for (const auto& each : selector.candidates()) {
    if (selector.reachability() != Reachability::kReachable || each == selector.current()) {
      endpoints.push_back(each.endpoint);
    }
  }
  const bool changed = std::exchange(family.tried, endpoints) != endpoints;
  if (changed || now >= family.next_dial_back) {
    family.next_dial_back = now + kDialBackInterval;
    family.rounds = family.misses = 0;
    family.missed_by.clear();
  }
  if (family.rounds == kMaxRounds || family.has_missed_enough()) return;
  ++family.rounds;
  for (const Contact& peer : DialBackWitnesses(family)) {
    // Other clients are asked once, in case one is a kadgate that announces no topics.
    if (family.rounds > 1 && family.misses == 0 && !IsKadgate(peer)) continue;
    const Endpoint voice = VoiceOf(peer.endpoint);
    dial_back_.Ask(peer, endpoints, [this, &family, endpoints, now, voice](bool tried) {
      if (!tried || endpoints != family.tried || family.selector.proven_at() >= now ||
          family.has_missed_enough()) {
        return;
      }
      ++family.misses;
      family.missed_by.insert(voice);
      if (!family.has_missed_enough()) return;
      family.selector.Disprove(parts_.env.now());
      Update();
    });
  }
}

void AddressDiscovery::OnTimer() {
  timer_.Start(kTick);
  Update();
  if (!parts_.config.maintain_table) return;
  for (Family& family : families_) {
    if (family.selector.is_certain()) continue;
    Poll(family);
    if (parts_.config.check_reachability) DialBackRound(family);
  }
}

void AddressDiscovery::Update() {
  std::vector<const EndpointSelector*> places;
  for (Family& family : families_) {
    family.selector.Update(parts_.env.now(), parts_.table.responsive() >= kBusyTable);
    places.push_back(&family.selector);
  }
  const std::vector<Endpoint> endpoints = ForTheRecord(places);
  parts_.local.SetEndpoints(endpoints).IgnoreError();  // Shown by what the record lacks.
  const Record& record = parts_.local.record();
  const bool full = !std::ranges::all_of(endpoints, [&](const Endpoint& each) {
    return Contact{record, each}.endpoint_in_record();
  });
  if (std::exchange(record_full_, full) != full && full) {
    parts_.env.Log(LogLevel::kWarning, "the record has no room for an address; shorten an entry");
  }

  bool changed = false;
  for (size_t i = 0; i < places.size(); ++i) {
    const AddressStatus next = StatusOf(*places[i], record);
    const AddressStatus before = std::exchange(status_[i], next);
    if (next == before) continue;
    changed = true;
    // The trials that follow a verdict of "unreachable" are no news.
    const bool unreachable = next.reachability == Reachability::kUnreachable;
    if (unreachable && before.reachability == next.reachability) continue;
    parts_.env.Log(unreachable ? LogLevel::kWarning : LogLevel::kInfo, next.summary);
  }
  if (changed && on_change) on_change();
}

}  // namespace kadgate::dht
