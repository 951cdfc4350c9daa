#include "topics/ad_table.h"

#include "base/check.h"
#include "wire/rlp.h"

namespace kadgate::topics {

IpAddress Ad::ip() const {
  wire::RlpReader value(wire::FindEntry(record(), v4_ ? "ip" : "ip6"));
  return IpAddress::FromBytes(value.String()).value_or(IpAddress());
}

void AdTable::Add(const Topic& topic, const Contact& provider, Time expiry) {
  base::Check(size() < kMaxSize, "finding a slot for an ad");
  const Index index = TakeFreeSlot();
  Ad& ad = At(index);
  ad.topic_ = topic;
  ad.node_ = provider.id();
  ad.expiry_ = expiry;
  ad.in_table_ = ad.in_queue_ = {index, index};
  if (members_.empty()) oldest_ = index;
  Append(&Ad::in_table_, oldest_, index);
  Rewrite(ad, provider);
  const Head& head = *queues_.insert({index, 0}).first;
  Append(&Ad::in_queue_, head.oldest, index);
  ++head.size;
  members_.insert(index);
}

void AdTable::Remove(const Ad& ad) {
  const Index index = IndexOf(ad);
  members_.erase(index);
  const auto head = queues_.find(ad.topic_);
  Unlink(&Ad::in_queue_, head->oldest, index);
  if (--head->size == 0) queues_.erase(head);
  Unlink(&Ad::in_table_, oldest_, index);
  At(index).in_table_.newer = std::exchange(free_, index);
  if (members_.empty()) {
    chunks_.clear();
    free_ = kNone;
  }
}

void AdTable::Rewrite(const Ad& ad, const Contact& provider) {
  Ad& slot = At(IndexOf(ad));
  const ByteView record = provider.record.encoded();
  std::ranges::copy(record, slot.record_.begin());
  slot.size_ = static_cast<uint16_t>(record.size());
  slot.v4_ = provider.endpoint.ip.is_v4();
}

const Ad* AdTable::Find(const Topic& topic, const NodeId& node) const {
  const auto found = members_.find(Member{topic, node});
  return found == members_.end() ? nullptr : &At(*found);
}

const Ad* AdTable::Oldest(const Topic& topic) const {
  const auto head = queues_.find(topic);
  return head == queues_.end() ? nullptr : &At(head->oldest);
}

const Ad* AdTable::NextInTable(const Ad& ad) const {
  return ad.in_table_.newer == oldest_ ? nullptr : &At(ad.in_table_.newer);
}

const Ad* AdTable::NextInQueue(const Ad& ad) const {
  const Ad* next = &At(ad.in_queue_.newer);
  return next == Oldest(ad.topic_) ? nullptr : next;
}

std::vector<const Ad*> AdTable::Queue(const Topic& topic) const {
  std::vector<const Ad*> ads(size(topic));
  for (size_t i = 0; i < ads.size(); ++i) {
    ads[i] = i == 0 ? Oldest(topic) : &At(ads[i - 1]->in_queue_.newer);
  }
  return ads;
}

size_t AdTable::size(const Topic& topic) const {
  const auto head = queues_.find(topic);
  return head == queues_.end() ? 0 : head->size;
}

AdTable::Index AdTable::TakeFreeSlot() {
  if (free_ != kNone) return std::exchange(free_, At(free_).in_table_.newer);
  if (size() % kChunkSize == 0) chunks_.push_back(std::make_unique<std::array<Ad, kChunkSize>>());
  return static_cast<Index>(size());
}

void AdTable::Append(Ad::Links Ad::*ring, Index oldest, Index index) {
  const Index newest = std::exchange((At(oldest).*ring).older, index);
  (At(newest).*ring).newer = index;
  At(index).*ring = {newest, oldest};
}

void AdTable::Unlink(Ad::Links Ad::*ring, Index& oldest, Index index) {
  const auto [older, newer] = At(index).*ring;
  (At(older).*ring).newer = newer;
  (At(newer).*ring).older = older;
  if (oldest == index) oldest = newer;
}

}  // namespace kadgate::topics
