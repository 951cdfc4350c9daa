#include "dht/admission/docket.h"

namespace kadgate::dht {
namespace {

// An honest examination ends sooner. When the places are taken, one this old makes way.
constexpr Duration kStalled = std::chrono::seconds(2);
constexpr Duration kLongestWaitForAPlace = std::chrono::seconds(5);
constexpr Duration kLookForStalled = std::chrono::milliseconds(100);

}  // namespace

Docket::Docket(Scheduler& scheduler, const Limits& limits, Starter start,
               std::function<void(Visitor)> give_up)
    : scheduler_(scheduler),
      limits_(limits),
      start_(std::move(start)),
      give_up_(std::move(give_up)),
      call_next_(scheduler, [this] { CallNext(); }) {}

Docket::Case* Docket::Open(const Contact& peer) {
  const Visitor key = Visitor::Of(peer);
  if (Case* open = Find(key)) return open;
  const bool has_place = MakeRoomFor(key.ip);
  if (!has_place) {
    if (waiting_.size() == kMaxExaminations) return nullptr;
    size_t& neighbours = subnets_[SubnetOf(key.ip)].waiting;
    if (neighbours >= kMaxWaitingPerSubnet && IsLimited(limits_, key.ip)) return nullptr;
    ++neighbours;
    waiting_.push_back(key);
    call_next_.StartBy(scheduler_.now() + kLookForStalled);
  }
  Case& opened = cases_.emplace(key, Case{peer, scheduler_.now()}).first->second;
  if (has_place) Begin(opened);
  return &opened;
}

Docket::Case* Docket::Find(const Visitor& peer) {
  const auto found = cases_.find(peer);
  return found == cases_.end() ? nullptr : &found->second;
}

Docket::Case Docket::Close(const Visitor& peer) {
  const auto subnet = subnets_.find(SubnetOf(peer.ip));
  Load& load = subnet->second;
  std::erase(begun_, peer);
  std::erase(load.begun, peer);
  load.waiting -= std::erase(waiting_, peer);
  if (load.begun.empty() && load.waiting == 0) subnets_.erase(subnet);
  if (!waiting_.empty()) call_next_.Start({});
  return std::move(cases_.extract(peer).mapped());
}

void Docket::OnReload() {
  for (const Visitor& peer : begun_) Find(peer)->examination->OnReload();
}

bool Docket::MakeRoomFor(const IpAddress& ip) {
  const auto subnet = subnets_.find(SubnetOf(ip));
  const bool crowded = subnet != subnets_.end() &&
                       subnet->second.begun.size() >= kMaxExaminationsPerSubnet &&
                       IsLimited(limits_, ip);
  if (!crowded && begun_.size() < kMaxExaminations) return true;
  const Visitor oldest = (crowded ? subnet->second.begun : begun_).front();
  if (scheduler_.now() < Find(oldest)->since + kStalled) return false;
  give_up_(oldest);
  return true;
}

void Docket::Begin(Case& which) {
  const Visitor key = Visitor::Of(which.peer);
  Load& load = subnets_[SubnetOf(key.ip)];
  load.waiting -= std::erase(waiting_, key);
  load.begun.push_back(key);
  begun_.push_back(key);
  which.since = scheduler_.now();
  which.examination = start_(which.peer);
}

void Docket::CallNext() {
  for (const Visitor& peer : std::vector(waiting_)) {
    if (MakeRoomFor(peer.ip)) {
      Begin(*Find(peer));
    } else if (scheduler_.now() >= Find(peer)->since + kLongestWaitForAPlace) {
      give_up_(peer);
    }
  }
  if (!waiting_.empty()) call_next_.Start(kLookForStalled);
}

}  // namespace kadgate::dht
