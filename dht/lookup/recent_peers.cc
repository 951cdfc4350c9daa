#include "dht/lookup/recent_peers.h"

namespace kadgate::dht {

void RecentPeers::Add(const Contact& peer, Time now) {
  const Entry entry{XorDistanceOf(peer.id(), {}), now, peer};
  auto slot = std::ranges::find(entries_, entry.place, &Entry::place);
  if (slot == entries_.end()) {
    slot = std::ranges::min_element(entries_, {}, &Entry::answered);
    if (slot == entries_.end() ||
        (entries_.size() < kCapacity && now - slot->answered < kLifetime)) {
      return entries_.push_back(entry);
    }
  }
  *slot = entry;
}

void RecentPeers::Remove(const NodeId& id) {
  std::erase_if(entries_,
                [place = XorDistanceOf(id, {})](const Entry& e) { return e.place == place; });
}

std::vector<Contact> RecentPeers::Closest(const NodeId& target, size_t count, Time now) const {
  const XorDistance center = XorDistanceOf(target, {});
  std::vector<std::pair<XorDistance, const Contact*>> fresh;
  fresh.reserve(entries_.size());
  for (const Entry& entry : entries_) {
    if (now - entry.answered < kLifetime) fresh.emplace_back(entry.place ^ center, &entry.contact);
  }
  count = std::min(count, fresh.size());
  std::ranges::nth_element(fresh, fresh.begin() + count);
  std::vector<Contact> closest;
  closest.reserve(count);
  for (size_t i = 0; i < count; ++i) closest.push_back(*fresh[i].second);
  return closest;
}

}  // namespace kadgate::dht
