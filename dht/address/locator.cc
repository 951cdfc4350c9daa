#include "dht/address/locator.h"

#include <set>

#include "dht/address/summary.h"
#include "wire/topic_keys.h"

namespace kadgate::dht {
namespace {

using std::chrono::minutes;
using std::chrono::seconds;

constexpr Duration kTick = seconds(2);

// Behind a NAT, only a peer can tell us that the outer address has changed. A family that the table
// does not use needs its votes fetched too, but is in no hurry once it has them.
constexpr Duration kPollInterval = seconds(12);
constexpr Duration kIdlePollInterval = minutes(2);

// The table checks each entry more often than this, in whichever family works.
constexpr Duration kLongestQuiet = minutes(4);

// How many peers are asked at once when the address is in doubt, how long they have, and how often.
constexpr size_t kCanvassed = 8;
constexpr Duration kCanvassTime = seconds(2);
constexpr Duration kCanvassInterval = seconds(8);

// Dial-backs go to two peers a round. At 15% loss, four in a row are lost once in 2,000 times.
constexpr size_t kDialBacksInRound = 2;
constexpr int kMaxRounds = 6;
constexpr int kMissesToDisprove = 4;
constexpr Duration kDialBackInterval = minutes(2);
constexpr Duration kProofLifetime = minutes(10);

// After a restart, the last run's flows are still open in the NAT for a while.
constexpr Duration kOldFlowsLifetime = seconds(150);

// With a table this large, strangers come by themselves.
constexpr size_t kBusyTable = 2 * kBucketSize;

// What the operator named comes first, and then IPv4. Loopback is never mixed with a wider address,
// since a peer that picked it would dial itself.
std::vector<Endpoint> ForTheRecord(const std::vector<const Whereabouts*>& places) {
  std::vector<Whereabouts::Candidate> chosen;
  for (const Whereabouts* place : places) {
    if (place->current()) chosen.push_back(*place->current());
  }
  const auto is_loopback = [](const auto& each) {
    return ScopeOf(each.endpoint.ip) == Scope::kLoopback;
  };
  std::ranges::sort(chosen, std::greater(), [&](const auto& each) {
    return std::tuple(each.source == AddressSource::kOperator, !is_loopback(each),
                      each.endpoint.ip.is_v4());
  });
  const bool withdrawn = std::ranges::any_of(places, [](const Whereabouts* place) {
    return !place->current() && !place->candidates().empty();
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

std::vector<Endpoint> Locator::FirstEndpoints(const Config& config) {
  if (config.client_only) return {};
  std::list<Whereabouts> places;
  std::vector<const Whereabouts*> pointers;
  pointers.reserve(config.addresses.size());
  for (const LocalAddress& start : config.addresses) {
    pointers.push_back(&places.emplace_back(start, config.host, false));
  }
  return ForTheRecord(pointers);
}

Locator::Locator(const Parts& parts)
    : parts_(parts),
      started_(parts.env.now()),
      dial_back_(parts.env, parts.sessions, parts.client, parts.responder),
      timer_(parts.env.scheduler, [this] { OnTimer(); }) {
  if (parts.config.client_only) return;
  for (const LocalAddress& start : parts.config.addresses) {
    families_.emplace_back(start, parts.addresses.host(), parts.config.check_reachability);
    status_.push_back(StatusOf(families_.back().place, parts.local.record()));
  }
  dial_back_.on_arrival = [this](const Endpoint& endpoint) {
    FamilyOf(endpoint.ip.is_v4())->place.Prove(endpoint, parts_.env.now());
    Update();
  };
}

Locator::Family* Locator::FamilyOf(bool v4) {
  const auto found =
      std::ranges::find(families_, v4, [](auto& each) { return each.place.is_v4(); });
  return found == families_.end() ? nullptr : &*found;
}

const Whereabouts* Locator::whereabouts(bool v4) const {
  const Family* family = const_cast<Locator*>(this)->FamilyOf(v4);
  return family != nullptr ? &family->place : nullptr;
}

void Locator::Fix(bool v4, const std::optional<Endpoint>& endpoint) {
  if (Family* family = FamilyOf(v4)) family->place.Fix(endpoint);
  Update();
}

void Locator::Grant(const std::optional<Endpoint>& endpoint) {
  if (Family* family = FamilyOf(true)) {
    family->place.Grant(endpoint);
    family->tried.clear();
  }
  Update();
}

void Locator::OnHostChange() {
  Update();
  for (Family& family : families_) Canvass(family);
}

void Locator::OnVote(const Contact& voter, const Endpoint& observed) {
  Family* family = FamilyOf(voter.endpoint.ip.is_v4());
  if (family == nullptr || family->place.is_certain()) return;
  family->last_pong = parts_.env.now();
  family->silent_since.reset();
  family->place.SetMute(false);
  if (family->place.OnVote(voter, observed, parts_.env.now())) Canvass(*family);
  Update();
  if (!timer_.running() && ScopeOf(voter.endpoint.ip) > Scope::kLoopback) timer_.Start(kTick);
}

void Locator::OnSent(const IpAddress& to) {
  if (parts_.config.check_reachability) acquaintances_.Add(to, parts_.env.now());
}

void Locator::OnMessage(const Inbound& inbound) {
  if (!parts_.config.check_reachability) return;
  const IpAddress& ip = inbound.peer.endpoint.ip;
  const Time now = parts_.env.now();
  if (!inbound.greeting) return acquaintances_.Renew(ip, now);
  const bool known = acquaintances_.Has(ip, now);
  acquaintances_.Add(ip, now);
  Family* family = FamilyOf(ip.is_v4());
  if (!known && family != nullptr) OnStranger(*family, inbound.peer);
}

void Locator::OnStranger(Family& family, const Contact& peer) {
  Whereabouts& place = family.place;
  const Time now = parts_.env.now();
  if (place.candidates().empty()) return;
  const Endpoint likely = place.current().value_or(place.candidates().front()).endpoint;
  if (!IsOutside(place, peer.endpoint.ip)) return;
  if (place.IsOuter(likely) && parts_.config.previous_record && !place.trusts(likely) &&
      now - started_ < kOldFlowsLifetime) {
    return;
  }
  if (place.candidates().size() == 1 || place.reachability() == Reachability::kReachable) {
    place.Prove(likely, now);
    return Update();
  }
  // Its PONG says which of the candidates it wrote to.
  if (std::exchange(family.asking_stranger, true)) return;
  parts_.client.Ping(peer, {.either_family = false}, [this, &family](const PingResult& result) {
    family.asking_stranger = false;
    if (result.outcome != Outcome::kAnswered) return;
    family.place.Prove(result.pong.observed, parts_.env.now());
    Update();
  });
}

// Whether a host's packets meet whatever NAT and firewall stand before our address.
bool Locator::IsOutside(const Whereabouts& place, const IpAddress& ip) const {
  const Endpoint& ours = place.candidates().front().endpoint;
  const AddressPolicy& addresses = parts_.addresses;
  return addresses.ScopeOfPeer(ip) >= std::max(ScopeOf(ours.ip), Scope::kLan) && ip != ours.ip &&
         !(place.IsOuter(ours) && addresses.host().IsNeighbour(ip));
}

// Table entries in that family, at random and one for each public subnet: those of the widest
// scope, and for a dial-back kadgate's first.
std::vector<Contact> Locator::Witnesses(const Family& family, size_t count, bool for_dial_back) {
  std::vector<Contact> all;
  parts_.table.ForEach([&](const Table::Entry& entry) {
    const auto peer = entry.contact.endpoint.ip.is_v4() == family.place.is_v4()
                          ? entry.contact
                          : parts_.addresses.OtherWay(entry.contact);
    if (peer && (!for_dial_back || IsOutside(family.place, peer->endpoint.ip)))
      all.push_back(*peer);
  });
  for (size_t i = all.size(); i > 1; --i) std::swap(all[i - 1], all[parts_.env.random.Below(i)]);
  std::ranges::stable_sort(all, std::greater(), [&](const Contact& peer) {
    return std::pair(
        ScopeOf(peer.endpoint.ip),
        for_dial_back && wire::HasTopicKey(peer.record.encoded(), wire::kTicketRadiusKey));
  });
  std::vector<Contact> chosen;
  std::set<Subnet> subnets;
  for (const Contact& peer : all) {
    const Scope scope = ScopeOf(peer.endpoint.ip);
    if (chosen.size() == count || scope < ScopeOf(all.front().endpoint.ip)) break;
    if (scope != Scope::kPublic || subnets.insert(SubnetOf(peer.endpoint.ip)).second) {
      chosen.push_back(peer);
    }
  }
  return chosen;
}

// The PONG is a vote, once the gate has passed its sender at that address.
void Locator::AskForVote(const Contact& peer) {
  parts_.gate.Admit(peer, [this, peer](const std::optional<Admitted>& admitted) {
    if (admitted) parts_.client.Ping(peer, {.either_family = false}, [](const PingResult&) {});
  });
}

void Locator::Poll(Family& family) {
  const Time now = parts_.env.now();
  Whereabouts& place = family.place;
  if (now < family.next_poll || !place.own()) return;
  const bool unheard = !place.view().since();
  const bool young = now - started_ < kIdlePollInterval;
  const bool eager =
      family.silent_since ? !place.mute() : place.depends_on_votes() || (unheard && young);
  family.next_poll = now + (eager ? kPollInterval : kIdlePollInterval);
  const bool stale = now - family.last_pong > kLongestQuiet;
  if (unheard || stale || family.silent_since ||
      (place.depends_on_votes() && !place.view().confirmed())) {
    return Canvass(family);
  }
  if (!place.depends_on_votes()) return;
  for (const Contact& peer : Witnesses(family, 1, false)) AskForVote(peer);
}

void Locator::Canvass(Family& family) {
  const Time now = parts_.env.now();
  if (now < family.next_canvass) return;
  const std::vector<Contact> peers = Witnesses(family, kCanvassed, false);
  if (peers.empty()) return;
  family.next_canvass = now + kCanvassInterval;
  for (const Contact& peer : peers) AskForVote(peer);
  parts_.env.scheduler.Post(kCanvassTime,
                            lifetime_.Guard([this, &family, now, asked = std::ssize(peers)] {
                              family.place.view().Recount(now, asked);
                              // One peer's silence is more likely its own fault.
                              if (family.last_pong < now && (asked > 1 || parts_.table.size() == 1))
                                OnSilentCanvass(family, now);
                              Update();
                            }));
}

// Twice silent while the other family answers: this one is broken, and it is not the whole link.
void Locator::OnSilentCanvass(Family& family, Time began) {
  Family* other = FamilyOf(!family.place.is_v4());
  if (other == nullptr || family.place.mute() || !parts_.config.check_reachability) return;
  if (family.silent_since && other->last_pong >= *family.silent_since)
    return family.place.SetMute(true);
  family.silent_since = began;
  family.next_poll = began + kCanvassInterval;
  Canvass(*other);
}

void Locator::DialBackRound(Family& family) {
  Whereabouts& place = family.place;
  const Time now = parts_.env.now();
  if (place.mute() || !place.view().since() ||
      (place.proven_at() && now - *place.proven_at() < kProofLifetime))
    return;
  // Until the votes are in, the candidate may be an inner address that no peer could try.
  if (place.candidates().empty() || (place.depends_on_votes() && !place.view().confirmed())) return;
  std::vector<Endpoint> endpoints;
  for (const auto& each : place.candidates()) {
    if (place.reachability() != Reachability::kReachable || each == place.current()) {
      endpoints.push_back(each.endpoint);
    }
  }
  const bool changed = std::exchange(family.tried, endpoints) != endpoints;
  if (changed || now >= family.next_dial_back) {
    family.next_dial_back = now + kDialBackInterval;
    family.rounds = family.misses = 0;
  }
  if (family.rounds == kMaxRounds || family.misses >= kMissesToDisprove) return;
  ++family.rounds;
  for (const Contact& peer : Witnesses(family, kDialBacksInRound, true)) {
    // Other clients are asked once, in case one is a kadgate that announces no topics.
    if (family.rounds > 1 && family.misses == 0 &&
        !wire::HasTopicKey(peer.record.encoded(), wire::kTicketRadiusKey)) {
      continue;
    }
    dial_back_.Ask(peer, endpoints, [this, &family, endpoints, now](bool tried) {
      if (!tried || endpoints != family.tried || family.place.proven_at() >= now) return;
      if (++family.misses != kMissesToDisprove) return;
      family.place.Disprove();
      Update();
    });
  }
}

void Locator::OnTimer() {
  timer_.Start(kTick);
  Update();
  if (!parts_.config.maintain_table) return;
  for (Family& family : families_) {
    if (family.place.is_certain()) continue;
    Poll(family);
    if (parts_.config.check_reachability) DialBackRound(family);
  }
}

void Locator::Update() {
  std::vector<const Whereabouts*> places;
  for (Family& family : families_) {
    family.place.Update(parts_.env.now(), parts_.table.size() >= kBusyTable);
    places.push_back(&family.place);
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
