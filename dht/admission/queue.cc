#include "dht/admission/queue.h"

#include "base/check.h"

namespace kadgate::dht {
namespace {

// An honest admission check ends sooner. When the places are taken, one this old makes way.
constexpr Duration kStalled = std::chrono::seconds(2);
constexpr Duration kLongestWaitForAPlace = std::chrono::seconds(5);
constexpr Duration kLookForStalled = std::chrono::milliseconds(100);

}  // namespace

AdmissionQueue::AdmissionQueue(Scheduler& scheduler, const Limits& limits, Starter start,
                               std::function<void(PeerAtIp)> give_up)
    : scheduler_(scheduler),
      limits_(limits),
      start_(std::move(start)),
      give_up_(std::move(give_up)),
      call_next_(scheduler, [this] { CallNext(); }) {}

AdmissionQueue::Entry* AdmissionQueue::Open(const Contact& peer) {
  const PeerAtIp key = PeerAtIp::Of(peer);
  if (Entry* open = Find(key)) return open;
  const bool has_place = MakeRoomFor(key.ip);
  if (!has_place) {
    if (waiting_.size() == kMaxChecks) return nullptr;
    size_t& neighbours = subnets_[SubnetOf(key.ip)].waiting;
    if (neighbours >= kMaxWaitingPerSubnet && IsLimited(limits_, key.ip)) return nullptr;
    ++neighbours;
    waiting_.push_back(key);
    call_next_.StartBy(scheduler_.now() + kLookForStalled);
  }
  Entry& opened = entries_.emplace(key, Entry{peer, scheduler_.now()}).first->second;
  if (has_place) Begin(opened);
  return &opened;
}

AdmissionQueue::Entry* AdmissionQueue::Find(const PeerAtIp& peer) {
  const auto found = entries_.find(peer);
  return found == entries_.end() ? nullptr : &found->second;
}

AdmissionQueue::Entry AdmissionQueue::Close(const PeerAtIp& peer) {
  const auto subnet = subnets_.find(SubnetOf(peer.ip));
  Load& load = subnet->second;
  std::erase(begun_, peer);
  std::erase(load.begun, peer);
  load.waiting -= std::erase(waiting_, peer);
  if (load.begun.empty() && load.waiting == 0) subnets_.erase(subnet);
  if (!waiting_.empty()) call_next_.Start({});
  return std::move(entries_.extract(peer).mapped());
}

void AdmissionQueue::OnReload() {
  for (const PeerAtIp& peer : begun_) Find(peer)->check->OnReload();
}

bool AdmissionQueue::MakeRoomFor(const IpAddress& ip) {
  const auto subnet = subnets_.find(SubnetOf(ip));
  const bool crowded = subnet != subnets_.end() &&
                       subnet->second.begun.size() >= kMaxChecksPerSubnet && IsLimited(limits_, ip);
  if (!crowded && begun_.size() < kMaxChecks) return true;
  const PeerAtIp oldest = (crowded ? subnet->second.begun : begun_).front();
  if (scheduler_.now() < Find(oldest)->since + kStalled) return false;
  give_up_(oldest);
  return true;
}

void AdmissionQueue::Begin(Entry& which) {
  const PeerAtIp key = PeerAtIp::Of(which.peer);
  Load& load = subnets_[SubnetOf(key.ip)];
  load.waiting -= std::erase(waiting_, key);
  load.begun.push_back(key);
  begun_.push_back(key);
  which.since = scheduler_.now();
  which.check = start_(which.peer);
}

void AdmissionQueue::CallNext() {
  KADGATE_INVARIANT(entries_.size() == begun_.size() + waiting_.size() &&
                    begun_.size() <= kMaxChecks && waiting_.size() <= kMaxChecks);
  for (const PeerAtIp& peer : std::vector(waiting_)) {
    if (MakeRoomFor(peer.ip)) {
      Begin(*Find(peer));
    } else if (scheduler_.now() >= Find(peer)->since + kLongestWaitForAPlace) {
      give_up_(peer);
    }
  }
  if (!waiting_.empty()) call_next_.Start(kLookForStalled);
}

}  // namespace kadgate::dht
