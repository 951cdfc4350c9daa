#include "dht/liveness/link_health.h"

#include "base/check.h"

namespace kadgate::dht {
namespace {

constexpr size_t kMaxWitnesses = 16;
constexpr Duration kBetweenWitnesses = std::chrono::seconds(1);

// So few nodes may well all leave, and one that is alone has no other to compare with.
constexpr int kFewOnRoute = 3;

// While other routes work, one that stays silent for this long has gone for good.
constexpr Duration kLongestRouteOutage = std::chrono::hours(48);

constexpr Duration kBetweenSamplesOfAHost = std::chrono::minutes(1);

// In checks. The short one follows a change quickly, and the long one is steady.
constexpr std::array<float, 2> kWindows = {16, 256};

}  // namespace

LinkHealth::Route LinkHealth::RouteOf(const IpAddress& ip) const {
  Scope scope = ScopeOf(ip);
  if (scope == Scope::kPublic && host_.IsNeighbour(ip)) scope = Scope::kLan;
  return static_cast<Route>(2 * static_cast<int>(scope) + (ip.is_v4() ? 1 : 0));
}

bool LinkHealth::HasFewPeers(Route route) const {
  return routes_[IndexOf(route)].peers <= kFewOnRoute;
}

// Whether the route is judged by its own answers. If not, those of any route count for it.
bool LinkHealth::StandsAlone(Route route) const {
  const auto& silent_since = routes_[IndexOf(route)].first_silence;
  return !HasFewPeers(route) &&
         (!silent_since || clock_.now() - *silent_since < kLongestRouteOutage);
}

void LinkHealth::SetPeers(Route route, int peers) {
  KADGATE_INVARIANT(peers >= 0);
  Health& own = routes_[IndexOf(route)];
  if (own.peers == 0 && peers > 0) own.first_silence.reset();  // That was of peers who have gone.
  own.peers = peers;
}

void LinkHealth::NoteAnswer(const IpAddress& ip) {
  for (Health* health : OwnAndAny(RouteOf(ip))) {
    health->last_answer = clock_.now();
    health->first_silence.reset();
  }
}

void LinkHealth::NoteSilence(Route route) {
  const bool alone = StandsAlone(route);
  for (Health* health : OwnAndAny(route)) {
    if (!health->first_silence && !(alone && health == &any_)) health->first_silence = clock_.now();
  }
}

void LinkHealth::NoteFirstCheck(Route route, uint32_t host, bool answered) {
  const Time* last = last_sample_.Peek(host);
  const bool counts = last == nullptr || clock_.now() >= *last + kBetweenSamplesOfAHost;
  if (counts) last_sample_.Put(host, clock_.now());
  for (Health* health : OwnAndAny(route)) {
    for (size_t i = 0; counts && i < kWindows.size(); ++i) {
      health->misses[i] += (answered ? 0.0F : 1.0F) - health->misses[i] / kWindows[i];
    }
    // It has done a witness's work.
    if (answered) health->next_witness = clock_.now() + kBetweenWitnesses;
  }
}

bool LinkHealth::WorkedSince(Route route, Time since) const {
  // Loopback does not fail, so nobody need vouch for it.
  const bool loopback = IndexOf(route) / 2 == static_cast<size_t>(Scope::kLoopback);
  if (loopback && HasFewPeers(route)) return true;
  return (StandsAlone(route) ? routes_[IndexOf(route)] : any_).last_answer > since;
}

bool LinkHealth::AnsweredWithin(const IpAddress& ip, Duration time) const {
  return routes_[IndexOf(RouteOf(ip))].last_answer > clock_.now() - time;
}

double LinkHealth::MissRate(Route route) const {
  const Health& health = StandsAlone(route) ? routes_[IndexOf(route)] : any_;
  return std::max(
      {0.0F, (health.misses[0] - 1) / kWindows[0], (health.misses[1] - 1) / kWindows[1]});
}

void LinkHealth::AddWitness(Route route, const NodeId& id) {
  for (Health* health : OwnAndAny(route)) {
    std::vector<NodeId>& witnesses = health->witnesses;
    if (std::ranges::find(witnesses, id) != witnesses.end()) continue;
    if (witnesses.size() == kMaxWitnesses) witnesses.erase(witnesses.begin());
    witnesses.push_back(id);
  }
}

void LinkHealth::RemoveWitness(Route route, const NodeId& id) {
  for (Health* health : OwnAndAny(route)) std::erase(health->witnesses, id);
}

std::optional<NodeId> LinkHealth::NextWitness(Route route) {
  Health& health = StandsAlone(route) ? routes_[IndexOf(route)] : any_;
  if (health.witnesses.empty() || clock_.now() < health.next_witness) return std::nullopt;
  health.next_witness = clock_.now() + kBetweenWitnesses;
  std::ranges::rotate(health.witnesses, health.witnesses.begin() + 1);
  return health.witnesses.back();
}

bool LinkHealth::IsDown(Duration patience) const {
  const auto is_down = [&](const Health& health) {
    return health.first_silence && clock_.now() - *health.first_silence > patience;
  };
  return is_down(any_) || std::ranges::any_of(routes_, [&](const Health& route) {
           return route.peers > kFewOnRoute && is_down(route);
         });
}

}  // namespace kadgate::dht
