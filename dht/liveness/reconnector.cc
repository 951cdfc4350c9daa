#include "dht/liveness/reconnector.h"

#include "base/check.h"
#include "wire/scope.h"

namespace kadgate::dht {
namespace {

using std::chrono::seconds;

// At this pace a cut is crossed within a minute, and an idle node with a table of 16 sends under a
// tenth more.
constexpr Duration kBetweenTries = seconds(30);
constexpr Duration kTriesJitter = seconds(6);
constexpr Duration kBetweenTriesOfOne = seconds(120);

// Of a bootnode that answers, but whose bucket is full. A whole network's nodes do this.
constexpr Duration kBetweenTriesOfLiveBootnode = std::chrono::minutes(20);

// After a return. Each answer leads to as many more, so this spreads unless most are dead.
constexpr int kTriesAfterReturn = 4;
constexpr Duration kShortestRest = seconds(5);

constexpr Duration kForgetLostAfter = std::chrono::days(7);
constexpr size_t kMaxBootnodes = 64;
constexpr int kMaxLostInSubnet = 2;
constexpr size_t kKeptForSteadiness = 16;

}  // namespace

template <typename Peer>
Reconnector<Peer>::Reconnector(const Environment& env, Hooks hooks)
    : env_(env),
      hooks_(std::move(hooks)),
      timer_(env.scheduler, [this] { OnTimer(); }),
      second_wave_(env.scheduler, [this] { TrySeveral(); }) {}

template <typename Peer>
void Reconnector<Peer>::AddBootnode(const Peer& peer, bool missing) {
  RemoveBootnode({peer.id(), peer.endpoint});
  if (bootnodes_.size() == kMaxBootnodes) return;
  bootnodes_.push_back({peer, missing, env_.now() + (missing ? Duration() : kBetweenTriesOfOne)});
  StartTimer();
}

template <typename Peer>
void Reconnector<Peer>::RemoveBootnode(const PeerKey& peer) {
  std::erase_if(bootnodes_, [&](const Bootnode& each) {
    return each.peer.id() == peer.id && each.peer.endpoint == peer.endpoint;
  });
}

// Two kinds of peer are worth remembering. Those that were listed longest are the likeliest to be
// alive beyond a cut, so half of the places are theirs, whatever comes and goes afterwards. Of the
// rest, the one to forget has been gone longest against the time that it was listed, which leaves
// room for the losses of a new cut. A host with many IDs pushes out only its own.
template <typename Peer>
void Reconnector<Peer>::AddLost(const Peer& peer, Duration listed_for, bool limited) {
  const Time now = env_.now();
  Forget(peer.id());
  OnSilence(peer.id());
  lost_.push_back({peer, now, listed_for, now});
  const IpAddress& ip = peer.endpoint.ip;
  const Subnet subnet = limited ? wire::SubnetOf(ip) : wire::HostOf(ip);
  const auto is_near = [&](const Lost& each) { return subnet.Contains(each.peer.endpoint.ip); };
  const bool crowded = wire::ScopeOf(ip) != wire::Scope::kLoopback &&
                       std::ranges::count_if(lost_, is_near) > kMaxLostInSubnet;
  std::ranges::stable_sort(lost_, std::greater(), &Lost::listed_for);
  if (crowded) {
    lost_.erase(std::prev(std::find_if(lost_.rbegin(), lost_.rend(), is_near).base()));
  } else if (lost_.size() > kMaxLost) {
    lost_.erase(std::ranges::min_element(
        lost_.begin() + kKeptForSteadiness, lost_.end(), {}, [now](const Lost& each) {
          const std::chrono::duration<double> gone = now - each.at + kBetweenTriesOfOne;
          return each.listed_for / gone;
        }));
  }
  KADGATE_INVARIANT(lost_.size() <= kMaxLost);
  StartTimer();
}

template <typename Peer>
void Reconnector<Peer>::Forget(const NodeId& id) {
  std::erase_if(lost_, [id](const Lost& each) { return each.peer.id() == id; });
}

template <typename Peer>
void Reconnector<Peer>::OnAnswer(const Peer& peer) {
  if (!hooks_.probe) return;
  const size_t before = lost_.size();
  Forget(peer.id());
  bool is_bootnode = false;
  for (Bootnode& each : bootnodes_) {
    if (each.peer.id() != peer.id()) continue;
    is_bootnode |= std::exchange(each.missing, false);
    each.next_try = env_.now() + kBetweenTriesOfLiveBootnode;
  }
  if (lost_.size() == before && !is_bootnode) return;
  TrySeveral();
  // Those that were tried just before a cut was mended have been passed over.
  second_wave_.Start(kShortestRest);
  hooks_.on_return(peer, is_bootnode);
}

template <typename Peer>
void Reconnector<Peer>::TrySeveral() {
  const Time due_by = env_.now() + kBetweenTriesOfOne - kShortestRest;
  for (int left = kTriesAfterReturn; left > 0 && TryNext(lost_, due_by);) --left;
}

template <typename Peer>
void Reconnector<Peer>::OnSilence(const NodeId& id) {
  for (Bootnode& each : bootnodes_) {
    if (each.peer.id() != id) continue;
    each.missing = true;
    each.next_try = env_.now() + kBetweenTriesOfOne;
  }
}

template <typename Peer>
void Reconnector<Peer>::StartTimer() {
  if (!hooks_.probe || timer_.running() || (lost_.empty() && bootnodes_.empty())) return;
  timer_.Start(kBetweenTries + Duration(env_.random.Below(kTriesJitter.count())));
}

// Bootnodes get every other try at most, so that a long list of them starves no lost peer.
template <typename Peer>
void Reconnector<Peer>::OnTimer() {
  const Time now = env_.now();
  std::erase_if(lost_, [&](const Lost& each) { return now - each.at > kForgetLostAfter; });
  if (std::exchange(bootnodes_turn_, true) && TryNext(bootnodes_, now)) {
    bootnodes_turn_ = false;
  } else if (!TryNext(lost_, now)) {
    TryNext(bootnodes_, now);
  }
  StartTimer();
}

template <typename Peer>
template <typename Entry>
bool Reconnector<Peer>::TryNext(std::vector<Entry>& entries, Time due_by) {
  Entry* next = nullptr;
  for (Entry& each : entries) {
    if (each.next_try > due_by || hooks_.is_listed(each.peer.id())) continue;
    if (next == nullptr || each.next_try < next->next_try) next = &each;
  }
  if (next == nullptr) return false;
  next->next_try = env_.now() + kBetweenTriesOfOne;
  hooks_.probe(next->peer);
  return true;
}

template class Reconnector<Contact>;
template class Reconnector<Neighbour>;

}  // namespace kadgate::dht
