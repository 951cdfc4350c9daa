#include "dht/pool/pool.h"

namespace kadgate::dht {
namespace {

// Half of the verdicts that a gate keeps, so that members do not push each other's out.
constexpr size_t kMaxBehindGate = 4096;

// Slots that one reply may look at. Subnet limits alone turn down fewer than this.
constexpr int kMaxDraws = 8 * kBucketSize;

}  // namespace

// The records that have been picked for one reply.
class Pool::Sample {
 public:
  Sample(size_t most, const Member* own) : asker(own), most_(most) {}

  bool full() const { return size_ >= most_; }

  void Take(ByteView record, int distance, uint64_t subnet) {
    if (subnet != 0 && std::ranges::count(picks(), subnet, &Pick::subnet) >= kMaxPerSubnetInReply) {
      return;
    }
    for (size_t at = 0; at < record.size(); at += 64) __builtin_prefetch(&record[at]);
    picks_[size_++] = {record, distance, subnet};
  }

  // A lookup reads from the order which buckets a reply has cut short.
  void Show(const wire::DistanceList& distances, wire::NodesPacker& reply) const {
    for (const wire::Distance distance : distances) {
      std::array<ByteView, kBucketSize> records;
      size_t size = 0;
      for (const Pick& pick : picks()) {
        if (pick.distance == distance) records[size++] = pick.record;
      }
      reply.AddInAnyOrder(std::span(records).first(size));
    }
  }

  const Member* const asker;
  int draws = 0;

 private:
  struct Pick {
    ByteView record;
    int distance;
    uint64_t subnet;
  };

  std::span<const Pick> picks() const { return std::span(picks_).first(size_); }

  const size_t most_;
  std::array<Pick, kBucketSize> picks_;
  size_t size_ = 0;
};

size_t Pool::capacity() const {
  return parts_.gate.is_open() ? options_.capacity : std::min(options_.capacity, kMaxBehindGate);
}

uint64_t Pool::SubnetKey(const IpAddress& ip) const {
  if (!parts_.table.HasSubnetLimits(ip)) return 0;
  return LoadBigEndian(ip.bytes().first(SubnetOf(ip).bits() / 8)) << 2 | (ip.is_v4() ? 1 : 2);
}

Pool::Partition& Pool::PartitionOf(const Member& member) {
  const size_t index =
      wire::kMaxDistance - LogDistance(parts_.table.local_id(), member.contact.id());
  if (index >= partitions_.size()) partitions_.resize(index + 1);
  const Scope scope = ScopeOf(member.contact.endpoint.ip);
  for (Partition& partition : partitions_[index]) {
    if (partition.groups == member.groups && partition.scope == scope) return partition;
  }
  return partitions_[index].emplace_back(Partition{member.groups, scope});
}

const Pool::Member* Pool::FindUngrouped() const {
  for (const std::vector<Partition>& partitions : partitions_) {
    for (const Partition& partition : partitions) {
      if (partition.groups == 0 && !partition.slots.empty()) return partition.slots.back().member;
    }
  }
  return nullptr;
}

bool Pool::HasRoomFor(const Contact& peer, uint8_t groups) const {
  const auto known = members_.find(peer.id());
  const uint64_t subnet = SubnetKey(peer.endpoint.ip);
  const auto crowd = subnets_.find(subnet);
  if (subnet != 0 && crowd != subnets_.end() && crowd->second >= kMaxPerSubnet &&
      (known == members_.end() || SubnetKey(known->second.contact.endpoint.ip) != subnet)) {
    return false;
  }
  return known != members_.end() || size() < capacity() ||
         (groups != 0 && FindUngrouped() != nullptr);
}

Pool::Member* Pool::Insert(const Admitted& peer, uint8_t groups) {
  const Contact& contact = peer.contact();
  if (!HasRoomFor(contact, groups)) {
    Remove(contact.id());
    return nullptr;
  }
  Member* member = Find(contact.id());
  if (member == nullptr && size() >= capacity()) Remove(FindUngrouped()->contact.id());
  ++subnets_[SubnetKey(contact.endpoint.ip)];
  if (member != nullptr) {
    SetListed(*member, false);
    LeaveSubnet(*member);
    member->contact = contact;
  } else {
    member = &members_.emplace(contact.id(), Member{contact}).first->second;
  }
  member->groups = groups;
  SetListed(*member, true);
  if (on_change) on_change(contact.id());
  return member;
}

std::vector<NodeId> Pool::Regroup(
    const std::function<std::optional<uint8_t>(const Record&)>& groups_of) {
  std::vector<NodeId> ids;
  ids.reserve(size());
  for (const auto& [id, member] : members_) ids.push_back(id);
  std::ranges::sort(ids);  // So that a simulation repeats.
  partitions_.clear();     // Taking each slot off its partition would be quadratic.
  std::vector<NodeId> changed;
  size_t kept = 0;
  for (const NodeId& id : ids) {
    Member& member = *Find(id);
    const bool listed = std::exchange(member.listed, false);
    const auto groups = groups_of(member.contact.record);
    if (!groups || ++kept > capacity()) {
      Remove(id);
      continue;
    }
    if (std::exchange(member.groups, *groups) != *groups) changed.push_back(id);
    SetListed(member, listed);
  }
  return changed;
}

void Pool::SetListed(Member& member, bool listed) {
  if (std::exchange(member.listed, listed) == listed) return;
  std::vector<Slot>& slots = PartitionOf(member).slots;
  if (listed) {
    const Contact& contact = member.contact;
    slots.push_back({contact.record.encoded(), &member, SubnetKey(contact.endpoint.ip)});
  } else {
    *std::ranges::find(slots, &member, &Slot::member) = slots.back();
    slots.pop_back();
  }
}

void Pool::LeaveSubnet(const Member& member) {
  const uint64_t subnet = SubnetKey(member.contact.endpoint.ip);
  if (--subnets_[subnet] <= 0) subnets_.erase(subnet);
}

void Pool::Remove(const NodeId& id) {
  const auto found = members_.find(id);
  if (found == members_.end()) return;
  if (on_change) on_change(id);
  if (on_remove) on_remove(id);
  SetListed(found->second, false);
  LeaveSubnet(found->second);
  members_.erase(found);
}

Pool::Member* Pool::Find(const NodeId& id) {
  const auto found = members_.find(id);
  return found == members_.end() ? nullptr : &found->second;
}

size_t Pool::CountListed(std::optional<uint8_t> groups) const {
  size_t count = 0;
  for (const std::vector<Partition>& partitions : partitions_) {
    for (const Partition& partition : partitions) {
      if (!groups || (partition.groups & *groups) != 0) count += partition.slots.size();
    }
  }
  return count;
}

// The first steps of one shuffle of all the partitions that are wanted.
template <typename Wanted>
void Pool::DrawAt(int distance, const Wanted& wanted, Sample& sample) {
  const size_t index = wire::kMaxDistance - distance;
  if (index >= partitions_.size()) return;
  size_t left = 0;
  for (Partition& partition : partitions_[index]) {
    partition.drawn = wanted(partition) ? 0 : partition.slots.size();
    left += partition.slots.size() - partition.drawn;
  }
  const bool all_welcome = parts_.gate.is_open() && parts_.bans.has_no_bans();
  for (; left > 0 && !sample.full() && sample.draws < kMaxDraws; --left, ++sample.draws) {
    size_t offset = LoadBigEndian(parts_.random.Array<4>()) * left >> 32;
    Partition* partition = partitions_[index].data();
    for (; offset >= partition->slots.size() - partition->drawn; ++partition) {
      offset -= partition->slots.size() - partition->drawn;
    }
    Slot& slot = partition->slots[partition->drawn++];
    std::swap(slot, (&slot)[offset]);
    const Contact& peer = slot.member->contact;
    if (slot.member != sample.asker &&
        (all_welcome || (!parts_.bans.IsBanned(peer.key()) && parts_.gate.Passes(peer)))) {
      sample.Take(slot.record, distance, slot.subnet);
    }
  }
}

void Pool::Draw(const Contact& asker, Scope scope, const wire::DistanceList& distances, size_t most,
                wire::NodesPacker& reply) {
  Sample sample(most, Find(asker.id()));
  const uint8_t first = options_.wanted_by ? options_.wanted_by(asker.record) : UINT8_MAX;
  for (const bool filling : {false, true}) {
    if (filling && !options_.fill) return sample.Show(distances, reply);
    const auto wanted = [&](const Partition& partition) {
      return MayRelay(partition.scope, scope) && ((partition.groups & first) == 0) == filling;
    };
    for (const wire::Distance distance : distances) {
      if (!sample.full()) DrawAt(distance, wanted, sample);
    }
  }
  for (const wire::Distance distance : distances) {
    for (const Table::Entry& entry : parts_.table.bucket(distance)) {
      if (sample.full()) break;
      if (entry.MayRelayTo(scope) && entry.id != asker.id() && Find(entry.id) == nullptr) {
        sample.Take(entry.contact.record.encoded(), distance, SubnetKey(entry.contact.endpoint.ip));
      }
    }
  }
  sample.Show(distances, reply);
}

}  // namespace kadgate::dht
