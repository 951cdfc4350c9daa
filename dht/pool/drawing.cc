// How the pool answers one FINDNODE.

#include "dht/pool/pool.h"

namespace kadgate::dht {
namespace {

// In one round at one distance, so that a crowd which gets no places costs no time either.
constexpr size_t kMaxRefusals = 3 * kBucketSize;

// Larger than any pool, so a product of two has no factor in common with the length of a list.
constexpr std::array<uint32_t, 16> kPrimes = {21001, 23789, 26557, 29333, 32117, 34897,
                                              37663, 40459, 43223, 46021, 48779, 51551,
                                              54331, 57107, 59879, 62659};

// A node whose turn it is not shares its prefix, and few such prefixes have few places to find.
constexpr size_t kRefusalsForASharedPrefix = 6;

}  // namespace

// Offers the selection the nodes of each round: at all the distances those whose turn it is, then
// the rest, and among the nodes that the asker does not want, last the table's.
class Pool::Drawing {
 public:
  using Round = wire::Selection::Round;

  Drawing(Pool& pool, const Contact& asker, Scope scope, const wire::DistanceList& distances,
          size_t most)
      : pool_(pool),
        parts_(pool.parts_),
        asker_(asker),
        askers_member_(pool.Find(asker.id())),
        askers_family_(1 << asker.endpoint.ip.is_v4()),
        scope_(scope),
        now_(parts_.clock.now()),
        distances_(distances),
        wanted_(pool.options_.wanted_by ? pool.options_.wanted_by(asker.record) : UINT8_MAX),
        all_welcome_(parts_.gate.is_open() && parts_.bans.has_no_bans()),
        selection_(most, parts_.random.Next()) {}

  Reply Run() {
    selection_.Fill(
        pool_.options_.fill, [this](const Round& round) { Offer(round); },
        std::bind_front(&Drawing::CountPrefixes, this));
    pool_.recent_.Note(asker_, selection_.taken(), now_);
    return reply_;
  }

 private:
  bool IsWanted(const Partition& partition) const { return (partition.groups & wanted_) != 0; }

  std::span<Partition> PartitionsAt(int distance) const {
    const size_t index = wire::kMaxDistance - distance;
    return index < pool_.partitions_.size() ? pool_.partitions_[index] : std::span<Partition>();
  }

  bool IsIn(const Round& round, const Partition& partition) const {
    return IsWanted(partition) == round.wanted &&
           ((partition.families & askers_family_) != 0) == round.own_family &&
           (partition.established || !round.established_only) && MayRelay(partition.scope, scope_);
  }

  void Offer(const Round& round) {
    for (const bool on_turn : {true, false}) {
      for (const wire::Distance distance : distances_) {
        if (!selection_.open()) return;
        OfferMembers(distance, round, on_turn);
      }
    }
    if (!round.wanted && selection_.open()) OfferEntries(round);
  }

  // Goes through the slots of all the partitions in the round as if they were one list, from a
  // random place and by a random step that visits each once.
  void OfferMembers(int distance, const Round& round, bool on_turn) {
    const std::span<Partition> partitions = PartitionsAt(distance);
    size_t count = 0;
    for (Partition& each : partitions) {
      const std::span<const Slot> slots = each.slots;
      each.offered = !IsIn(round, each) ? slots.first(0)
                     : on_turn          ? slots.first(each.on_turn)
                                        : slots.subspan(each.on_turn);
      count += each.offered.size();
    }
    if (count == 0) return;
    const uint64_t dice = parts_.random.Next();
    size_t at = (dice >> 32) * count >> 32;
    const uint32_t step = kPrimes[dice % kPrimes.size()] *
                          kPrimes[dice / kPrimes.size() % kPrimes.size()] %
                          static_cast<uint32_t>(count);
    size_t refusals =
        on_turn || selection_.relaxed()
            ? kMaxRefusals
            : std::min(kMaxRefusals, kRefusalsForASharedPrefix * pool_.prefixes_.shared());
    for (size_t left = count; left > 0 && selection_.open() && refusals > 0; --left) {
      size_t offset = at;
      const Partition* partition = partitions.data();
      for (; offset >= partition->offered.size(); ++partition) offset -= partition->offered.size();
      const Slot& slot = partition->offered[offset];
      const Contact& node = slot.member->contact;
      const bool taken = slot.member != askers_member_ && IsWelcome(node) &&
                         Take(slot.candidate, {&node, slot.record, distance}, on_turn);
      refusals -= taken ? 0 : 1;
      at += at + step < count ? step : step - count;
    }
  }

  // Those that are no members. A host that has members gets its share through them.
  void GatherEntries() {
    gathered_relaxed_ = selection_.relaxed();
    entry_count_ = 0;
    for (const wire::Distance distance : distances_) {
      for (const Table::Entry& entry : parts_.table.bucket(distance)) {
        if (entry_count_ == entries_.size()) return;
        const wire::AddressKey key = parts_.table.KeyOf(entry.contact.endpoint.ip);
        if (selection_.NetworkHasRoom(key) && entry.MayRelayTo(scope_) && entry.id != asker_.id() &&
            pool_.Find(entry.id) == nullptr &&
            (selection_.relaxed() || pool_.prefixes_.OnHost(key).empty())) {
          entries_[entry_count_++] = {&entry, distance};
        }
      }
    }
  }

  void OfferEntries(const Round& round) {
    if (gathered_relaxed_ != selection_.relaxed()) GatherEntries();
    for (const auto& [entry, distance] : std::span(entries_).first(entry_count_)) {
      const Contact& node = entry->contact;
      const bool established = now_ - entry->since >= wire::kEstablishedAfter;
      const bool own_family = node.endpoint.ip.is_v4() == asker_.endpoint.ip.is_v4();
      if (!selection_.open()) return;
      if (own_family != round.own_family || (round.established_only && !established)) continue;
      wire::Candidate candidate = parts_.table.CandidateOf(node);
      candidate.established = established;
      Take(candidate, {&node, node.record.encoded(), distance}, true);
    }
  }

  bool IsWelcome(const Contact& node) const {
    return all_welcome_ || (!parts_.bans.IsBanned(node.key()) && parts_.gate.Passes(node));
  }

  bool Take(const wire::Candidate& candidate, const Reply::Pick& pick, bool on_turn) {
    if (!selection_.Take(candidate, pick.node, on_turn)) return false;
    for (size_t at = 0; at < pick.record.size(); at += 64) __builtin_prefetch(&pick.record[at]);
    reply_.picks_[reply_.size_++] = pick;
    return true;
  }

  // At any distance: that a few buckets are thin is no reason to let a crowd fill them.
  size_t CountPrefixes(bool wanted_only, bool established_only) const {
    wire::Breadth breadth;
    for (const std::vector<Partition>& partitions : pool_.partitions_) {
      for (const Partition& each : partitions) {
        if (!MayRelay(each.scope, scope_) || (wanted_only && !IsWanted(each)) ||
            (established_only && !each.established))
          continue;
        for (size_t i = 0; i < each.on_turn && !breadth.full(); ++i) {
          breadth.Add(each.slots[i].candidate.first);
        }
      }
    }
    if (wanted_only) return breadth.size();
    for (int distance = wire::kMaxDistance; distance > kNearestBucket; --distance) {
      for (const Table::Entry& entry : parts_.table.bucket(distance)) {
        if (breadth.full()) return breadth.size();
        if (entry.MayRelayTo(scope_)) breadth.Add(parts_.table.KeyOf(entry.contact.endpoint.ip));
      }
    }
    return breadth.size();
  }

  Pool& pool_;
  const Parts& parts_;
  const Contact& asker_;
  const Member* const askers_member_;
  const uint8_t askers_family_;
  const Scope scope_;
  const Time now_;
  const wire::DistanceList& distances_;
  const uint8_t wanted_;
  const bool all_welcome_;
  wire::Selection selection_;
  Reply reply_;

  // The table's, gathered once for the strict rounds and once for the relaxed.
  struct Gathered {
    const Table::Entry* entry;
    int distance;
  };
  std::array<Gathered, 4 * kBucketSize> entries_;
  size_t entry_count_ = 0;
  std::optional<bool> gathered_relaxed_;
};

Pool::Reply Pool::Draw(const Contact& asker, Scope scope, const wire::DistanceList& distances,
                       size_t most) {
  prefixes_.OnReply();
  return Drawing(*this, asker, scope, distances, most).Run();
}

void Pool::Reply::AddTo(wire::NodesPacker& packer, const wire::DistanceList& distances) const {
  for (const wire::Distance distance : distances) {
    std::array<ByteView, kBucketSize> records;
    size_t size = 0;
    for (const Pick& pick : picks()) {
      if (pick.distance == distance) records[size++] = pick.record;
    }
    packer.AddInAnyOrder(std::span(records).first(size));
  }
}

}  // namespace kadgate::dht
