#include "dht/pool/pool.h"

#include "base/check.h"

namespace kadgate::dht {
namespace {

// Half of the verdicts that a gate keeps, so that members do not push each other's out.
constexpr size_t kMaxBehindGate = 4096;

std::optional<Endpoint> EndpointIn(const Record& record, bool v4) {
  return v4 ? record.udp4() : record.udp6();
}

}  // namespace

Pool::Pool(const Parts& parts)
    : parts_(parts),
      prefixes_(parts.random, [this](Member& member, bool on_turn) { SetTurn(member, on_turn); }) {}

void Pool::set_options(PoolOptions options) {
  options_ = std::move(options);
  if (active()) recent_.Enable();
}

size_t Pool::capacity() const {
  return parts_.gate.is_open() ? options_.capacity : std::min(options_.capacity, kMaxBehindGate);
}

Pool::Partition& Pool::PartitionOf(const Member& member) {
  const size_t index =
      wire::kMaxDistance - LogDistance(parts_.table.local_id(), member.contact.id());
  if (index >= partitions_.size()) partitions_.resize(index + 1);
  const Scope scope = ScopeOf(member.contact.endpoint.ip);
  const bool established = member.candidate.established;
  for (Partition& each : partitions_[index]) {
    if (each.groups == member.groups() && each.scope == scope && each.families == member.families &&
        each.established == established) {
      return each;
    }
  }
  return partitions_[index].emplace_back(
      Partition{member.groups(), scope, member.families, established});
}

const Pool::Member* Pool::FindUngrouped() const {
  for (const std::vector<Partition>& partitions : partitions_) {
    for (const Partition& partition : partitions) {
      if (partition.groups == 0 && !partition.slots.empty()) return partition.slots.back().member;
    }
  }
  return nullptr;
}

// Only if the crowd is still the larger afterwards, so that two prefixes never trade a place.
std::optional<uint32_t> Pool::FindCrowd(wire::AddressKey newcomer) const {
  return prefixes_.FindCrowd(prefixes_.InPrefix(newcomer.prefix()).size() + 1,
                             CountEstablished() > capacity() / 2);
}

bool Pool::HasRoomFor(const Contact& peer, uint8_t groups) const {
  const auto known = members_.find(peer.id());
  const wire::AddressKey key = parts_.table.KeyOf(peer.endpoint.ip);
  if (prefixes_.InSubnet(key).size() >= kMaxPerSubnet &&
      (known == members_.end() || known->second.candidate.first.subnet() != key.subnet())) {
    return false;
  }
  return known != members_.end() || size() < capacity() ||
         (groups != 0 && (FindUngrouped() != nullptr || FindCrowd(key)));
}

bool Pool::MakeRoom(wire::AddressKey newcomer) {
  const Member* spare = FindUngrouped();
  if (spare == nullptr) {
    const auto crowd = FindCrowd(newcomer);
    if (!crowd) return false;
    spare = &prefixes_.LeastNeeded(*crowd);
  }
  Remove(NodeId(spare->contact.id()));
  return true;
}

bool Pool::IsEstablished(const Member& member) const {
  return parts_.clock.now() - member.since >= wire::kEstablishedAfter;
}

Pool::Member* Pool::Insert(const Admitted& peer, uint8_t groups, Duration age) {
  const Time now = parts_.clock.now();
  const Contact& answered = peer.contact();
  Member* member = Find(answered.id());
  Contact contact = answered;
  if (member != nullptr && !MovesTo(*member, answered.endpoint.ip)) {
    const Contact unmoved{answered.record, member->contact.endpoint};
    if (unmoved.endpoint_in_record()) contact = unmoved;
  }
  if (!HasRoomFor(contact, groups)) {
    Remove(contact.id());
    return nullptr;
  }
  if (member == nullptr) {
    if (size() >= capacity()) MakeRoom(parts_.table.KeyOf(contact.endpoint.ip));
    member = &members_.emplace(contact.id(), Member{contact, {}, now - age}).first->second;
  } else {
    Unplace(*member);
    if (!SubnetOf(member->contact.endpoint.ip).Contains(contact.endpoint.ip)) member->since = now;
    for (const bool v4 : {false, true}) {
      if (EndpointIn(contact.record, v4) == EndpointIn(member->contact.record, v4)) continue;
      member->last_answer[v4] = Time::min();
    }
    member->contact = contact;
  }
  member->candidate = parts_.table.CandidateOf(contact);
  member->candidate.layers = groups;
  member->candidate.established = IsEstablished(*member);
  Place(*member);
  NoteAnswer(*member, answered.endpoint.ip);
  if (on_change) on_change(contact.id());
  return member;
}

bool Pool::AnswersIn(const Member& member, bool v4) const {
  return member.last_answer[v4] > parts_.clock.now() - kAnswerCountsFor;
}

// A member counts at its IPv4 address if it answers there, or the IDs of one host could have the
// weight of both its prefixes. But an address that no longer answers lends no weight.
bool Pool::MovesTo(const Member& member, const IpAddress& answered) const {
  const bool at_v4 = member.contact.endpoint.ip.is_v4();
  return answered.is_v4() != at_v4 && (!at_v4 || !AnswersIn(member, true));
}

void Pool::NoteAnswer(Member& member, const IpAddress& ip) {
  member.last_answer[ip.is_v4()] = parts_.clock.now();
  uint8_t families = 0;
  for (const bool v4 : {false, true}) {
    // A member of a gated network is believed, which saves a second verdict.
    const bool believed = !parts_.gate.is_open() && EndpointIn(member.contact.record, v4);
    if (believed || AnswersIn(member, v4)) families |= 1 << v4;
  }
  const bool established = IsEstablished(member);
  if (established && !member.candidate.established && member.candidate.first.limited()) {
    prefixes_.NoteEstablished(member);
  }
  if (families != member.families || established != member.candidate.established) {
    SetListed(member, false);
    member.families = families;
    member.candidate.established = established;
  }
  SetListed(member, true);
}

void Pool::Place(Member& member) {
  if (!member.candidate.first.limited()) return SetTurn(member, true);
  prefixes_.Add(member);
  NumberSiblings(member.candidate.first);
}

void Pool::Unplace(Member& member) {
  SetListed(member, false);
  if (!member.candidate.first.limited()) return SetTurn(member, false);
  prefixes_.Remove(member);
  NumberSiblings(member.candidate.first);
}

void Pool::NumberSiblings(wire::AddressKey host) {
  const auto siblings = prefixes_.OnHost(host);
  for (size_t i = 0; i < siblings.size(); ++i) {
    Member& member = *siblings[i].member;
    member.candidate.sibling = i;
    member.candidate.siblings = siblings.size();
    if (member.listed) PartitionOf(member).slots[member.slot].candidate = member.candidate;
  }
}

std::vector<NodeId> Pool::Regroup(
    const std::function<std::optional<uint8_t>(const Record&)>& groups_of) {
  std::vector<NodeId> ids;
  ids.reserve(size());
  for (const auto& [id, member] : members_) ids.push_back(id);
  std::ranges::sort(ids);  // So that a simulation repeats.
  std::vector<NodeId> changed;
  for (const NodeId& id : ids) {
    Member& member = *Find(id);
    const auto groups = groups_of(member.contact.record);
    if (!groups) {
      Remove(id);
    } else if (*groups != member.groups()) {
      const bool listed = member.listed;
      Unplace(member);
      member.candidate.layers = *groups;
      Place(member);
      SetListed(member, listed);
      changed.push_back(id);
    }
  }
  while (size() > capacity() && MakeRoom({})) {
  }
  for (auto id = ids.rbegin(); size() > capacity(); ++id) Remove(*id);
  std::erase_if(changed, [this](const NodeId& id) { return Find(id) == nullptr; });
  return changed;
}

void Pool::Partition::Swap(size_t a, size_t b) {
  std::swap(slots[a], slots[b]);
  slots[a].member->slot = a;
  slots[b].member->slot = b;
}

void Pool::SetListed(Member& member, bool listed) {
  if (std::exchange(member.listed, listed) == listed) return;
  Partition& partition = PartitionOf(member);
  if (listed) {
    member.slot = partition.slots.size();
    partition.slots.push_back({member.contact.record.encoded(), &member, member.candidate});
    if (member.on_turn) partition.Swap(member.slot, partition.on_turn++);
  } else {
    KADGATE_INVARIANT(partition.slots.at(member.slot).member == &member &&
                      member.on_turn == (member.slot < partition.on_turn));
    if (member.on_turn) partition.Swap(member.slot, --partition.on_turn);
    partition.Swap(member.slot, partition.slots.size() - 1);
    partition.slots.pop_back();
  }
}

void Pool::SetTurn(Member& member, bool on_turn) {
  if (std::exchange(member.on_turn, on_turn) == on_turn || !member.listed) return;
  Partition& partition = PartitionOf(member);
  partition.Swap(member.slot, on_turn ? partition.on_turn++ : --partition.on_turn);
}

void Pool::Remove(const NodeId& id) {
  const auto found = members_.find(id);
  if (found == members_.end()) return;
  if (on_change) on_change(id);
  if (on_remove) on_remove(id);
  Unplace(found->second);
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

std::vector<Record> Pool::ListedRecords() const {
  std::vector<Record> records;
  records.reserve(members_.size());
  for (const auto& [id, member] : members_) {
    if (member.listed) records.push_back(member.contact.record);
  }
  return records;
}

size_t Pool::CountEstablished() const {
  size_t count = 0;
  for (const std::vector<Partition>& partitions : partitions_) {
    for (const Partition& each : partitions) count += each.established ? each.slots.size() : 0;
  }
  return count;
}

}  // namespace kadgate::dht
