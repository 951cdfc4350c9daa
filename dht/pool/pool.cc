#include "dht/pool/pool.h"

namespace kadgate::dht {
namespace {

// Half of the verdicts that a gate keeps, so that members do not push each other's out.
constexpr size_t kMaxBehindGate = 4096;

// Cards that one reply may look at. Subnet limits alone turn down fewer than this.
constexpr int kMaxDraws = 8 * kBucketSize;

}  // namespace

// The records that have been picked for one reply.
class Pool::Hand {
 public:
  Hand(size_t most, const Member* own) : asker(own), most_(most) {}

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

Pool::Shelf& Pool::ShelfOf(const Member& member) {
  const size_t index =
      wire::kMaxDistance - LogDistance(parts_.table.local_id(), member.contact.id());
  if (index >= shelves_.size()) shelves_.resize(index + 1);
  const Scope scope = ScopeOf(member.contact.endpoint.ip);
  for (Shelf& shelf : shelves_[index]) {
    if (shelf.groups == member.groups && shelf.scope == scope) return shelf;
  }
  return shelves_[index].emplace_back(Shelf{member.groups, scope});
}

const Pool::Member* Pool::FindUngrouped() const {
  for (const std::vector<Shelf>& shelves : shelves_) {
    for (const Shelf& shelf : shelves) {
      if (shelf.groups == 0 && !shelf.cards.empty()) return shelf.cards.back().member;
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
  shelves_.clear();        // Taking each card off its shelf would be quadratic.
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
  std::vector<Card>& cards = ShelfOf(member).cards;
  if (listed) {
    const Contact& contact = member.contact;
    cards.push_back({contact.record.encoded(), &member, SubnetKey(contact.endpoint.ip)});
  } else {
    *std::ranges::find(cards, &member, &Card::member) = cards.back();
    cards.pop_back();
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
  for (const std::vector<Shelf>& shelves : shelves_) {
    for (const Shelf& shelf : shelves) {
      if (!groups || (shelf.groups & *groups) != 0) count += shelf.cards.size();
    }
  }
  return count;
}

// The first steps of one shuffle of all the shelves that are wanted.
template <typename Wanted>
void Pool::DrawAt(int distance, const Wanted& wanted, Hand& hand) {
  const size_t index = wire::kMaxDistance - distance;
  if (index >= shelves_.size()) return;
  size_t left = 0;
  for (Shelf& shelf : shelves_[index]) {
    shelf.drawn = wanted(shelf) ? 0 : shelf.cards.size();
    left += shelf.cards.size() - shelf.drawn;
  }
  const bool all_welcome = parts_.gate.is_open() && parts_.bans.has_no_bans();
  for (; left > 0 && !hand.full() && hand.draws < kMaxDraws; --left, ++hand.draws) {
    size_t offset = LoadBigEndian(parts_.random.Array<4>()) * left >> 32;
    Shelf* shelf = shelves_[index].data();
    for (; offset >= shelf->cards.size() - shelf->drawn; ++shelf) {
      offset -= shelf->cards.size() - shelf->drawn;
    }
    Card& card = shelf->cards[shelf->drawn++];
    std::swap(card, (&card)[offset]);
    const Contact& peer = card.member->contact;
    if (card.member != hand.asker &&
        (all_welcome || (!parts_.bans.IsBanned(peer.key()) && parts_.gate.Passes(peer)))) {
      hand.Take(card.record, distance, card.subnet);
    }
  }
}

void Pool::Draw(const Contact& asker, Scope scope, const wire::DistanceList& distances, size_t most,
                wire::NodesPacker& reply) {
  Hand hand(most, Find(asker.id()));
  const uint8_t first = options_.wanted_by ? options_.wanted_by(asker.record) : UINT8_MAX;
  for (const bool filling : {false, true}) {
    if (filling && !options_.fill) return hand.Show(distances, reply);
    const auto wanted = [&](const Shelf& shelf) {
      return MayRelay(shelf.scope, scope) && ((shelf.groups & first) == 0) == filling;
    };
    for (const wire::Distance distance : distances) {
      if (!hand.full()) DrawAt(distance, wanted, hand);
    }
  }
  for (const wire::Distance distance : distances) {
    for (const Table::Entry& entry : parts_.table.bucket(distance)) {
      if (hand.full()) break;
      if (MayRelay(entry.scope, scope) && entry.id != asker.id() && Find(entry.id) == nullptr) {
        hand.Take(entry.contact.record.encoded(), distance, SubnetKey(entry.contact.endpoint.ip));
      }
    }
  }
  hand.Show(distances, reply);
}

}  // namespace kadgate::dht
