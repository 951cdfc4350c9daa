#include "dht/monitor/link_health.h"

namespace kadgate::dht {
namespace {

constexpr size_t kRecentPeers = 16;
constexpr Duration kProbeGap = std::chrono::seconds(1);

// So few nodes may well all leave, and one that is alone has no other to compare with.
constexpr int kFewOnRoute = 3;

// While other routes work, one that stays silent for this long has gone for good.
constexpr Duration kLongestRouteOutage = std::chrono::hours(24);

}  // namespace

LinkHealth::LinkHealth(Time now) {
  for (Route& route : routes_) route.last_answer = now;
}

LinkHealth::Route& LinkHealth::RouteOf(const IpAddress& ip) {
  return routes_[2 * static_cast<size_t>(ScopeOf(ip)) + (ip.is_v4() ? 1 : 0)];
}

LinkHealth::Route& LinkHealth::JudgeOf(const IpAddress& ip, Time now) {
  Route& route = RouteOf(ip);
  return route.live <= kFewOnRoute || now - route.last_answer > kLongestRouteOutage ? any_ : route;
}

void LinkHealth::NoteAnswer(const Contact& peer, Time now) {
  for (Route* route : {&RouteOf(peer.endpoint.ip), &any_}) {
    route->last_answer = now;
    route->first_silence.reset();
    if (std::ranges::count(route->recent, peer.id()) != 0) continue;
    route->recent.push_back(peer.id());
    if (route->recent.size() > kRecentPeers) route->recent.pop_front();
  }
}

void LinkHealth::NoteSilence(const IpAddress& ip, Time now) {
  Route& judge = JudgeOf(ip, now);
  if (!judge.first_silence) judge.first_silence = now;
}

bool LinkHealth::WorkedSince(const IpAddress& ip, Time since, Time now) {
  return JudgeOf(ip, now).last_answer > since;
}

std::optional<NodeId> LinkHealth::PickProbePeer(const Contact& silent, Time now) {
  Route& judge = JudgeOf(silent.endpoint.ip, now);
  std::erase(judge.recent, silent.id());
  if (judge.recent.empty() || now < judge.next_probe) return std::nullopt;
  judge.next_probe = now + kProbeGap;
  std::ranges::rotate(judge.recent, judge.recent.begin() + 1);
  return judge.recent.back();
}

bool LinkHealth::IsDown(Time now, Duration patience) const {
  const auto is_down = [&](const Route& route) {
    return route.first_silence && now - *route.first_silence > patience;
  };
  return is_down(any_) || std::ranges::any_of(routes_, [&](const Route& route) {
           return route.live > kFewOnRoute && is_down(route);
         });
}

}  // namespace kadgate::dht
