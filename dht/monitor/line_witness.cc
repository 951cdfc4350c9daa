#include "dht/monitor/line_witness.h"

namespace kadgate::dht {
namespace {

constexpr size_t kWitnesses = 16;
constexpr Duration kSummonsGap = std::chrono::seconds(1);

// So few nodes may well all leave, and one that is alone has no witness.
constexpr int kFewOnRoute = 3;

// While other routes work, one that stays silent for this long has gone for good.
constexpr Duration kLongestRouteOutage = std::chrono::hours(24);

}  // namespace

LineWitness::LineWitness(Time now) {
  for (Route& route : routes_) route.last_answer = now;
}

LineWitness::Route& LineWitness::RouteOf(const IpAddress& ip) {
  return routes_[2 * static_cast<size_t>(ScopeOf(ip)) + (ip.is_v4() ? 1 : 0)];
}

LineWitness::Route& LineWitness::JudgeOf(const IpAddress& ip, Time now) {
  Route& route = RouteOf(ip);
  return route.live <= kFewOnRoute || now - route.last_answer > kLongestRouteOutage ? any_ : route;
}

void LineWitness::NoteAnswer(const Contact& peer, Time now) {
  for (Route* route : {&RouteOf(peer.endpoint.ip), &any_}) {
    route->last_answer = now;
    route->first_silence.reset();
    if (std::ranges::count(route->recent, peer.id()) != 0) continue;
    route->recent.push_back(peer.id());
    if (route->recent.size() > kWitnesses) route->recent.pop_front();
  }
}

void LineWitness::NoteSilence(const IpAddress& ip, Time now) {
  Route& judge = JudgeOf(ip, now);
  if (!judge.first_silence) judge.first_silence = now;
}

bool LineWitness::WorkedSince(const IpAddress& ip, Time since, Time now) {
  return JudgeOf(ip, now).last_answer > since;
}

std::optional<NodeId> LineWitness::Summon(const Contact& silent, Time now) {
  Route& judge = JudgeOf(silent.endpoint.ip, now);
  std::erase(judge.recent, silent.id());
  if (judge.recent.empty() || now < judge.next_summons) return std::nullopt;
  judge.next_summons = now + kSummonsGap;
  std::ranges::rotate(judge.recent, judge.recent.begin() + 1);
  return judge.recent.back();
}

bool LineWitness::IsDown(Time now, Duration patience) const {
  const auto is_down = [&](const Route& route) {
    return route.first_silence && now - *route.first_silence > patience;
  };
  return is_down(any_) || std::ranges::any_of(routes_, [&](const Route& route) {
           return route.live > kFewOnRoute && is_down(route);
         });
}

}  // namespace kadgate::dht
