// How the pool answers one FINDNODE.

#include <numeric>

#include "dht/pool/pool.h"

namespace kadgate::dht {
namespace {

// In one round at one distance, so that a crowd which gets no places costs no time either.
constexpr int kMaxRefusals = 3 * kBucketSize;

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
        scope_(scope),
        distances_(distances),
        wanted_(pool.options_.wanted_by ? pool.options_.wanted_by(asker.record) : UINT8_MAX),
        all_welcome_(parts_.gate.is_open() && parts_.bans.has_no_bans()),
        selection_(most, parts_.random.Next()) {}

  Reply Run() {
    selection_.Fill(
        pool_.options_.fill, [this](const Round& round) { Offer(round); },
        [this](bool wanted_only) { return IsNarrow(wanted_only); });
    pool_.recent_.Note(asker_, selection_.taken(), parts_.clock.now());
    return reply_;
  }

 private:
  bool IsWanted(const Partition& partition) const { return (partition.groups & wanted_) != 0; }

  void Offer(const Round& round) {
    for (const bool on_turn : {true, false}) {
      for (const wire::Distance distance : distances_) {
        if (!selection_.open()) return;
        const size_t index = wire::kMaxDistance - distance;
        if (index < pool_.partitions_.size()) {
          OfferMembers(pool_.partitions_[index], distance, round, on_turn);
        }
      }
    }
    if (round.wanted) return;
    for (const wire::Distance distance : distances_) OfferEntries(distance, round);
  }

  // Goes through the slots of all the partitions in the round as if they were one list, from a
  // random place and by a random step that visits each once.
  void OfferMembers(std::vector<Partition>& partitions, int distance, const Round& round,
                    bool on_turn) {
    size_t count = 0;
    for (Partition& each : partitions) {
      const bool own_family = (each.families >> asker_.endpoint.ip.is_v4() & 1) != 0;
      const bool in_round = MayRelay(each.scope, scope_) && IsWanted(each) == round.wanted &&
                            own_family == round.own_family &&
                            (each.established || !round.established_only);
      const std::span<const Slot> slots = each.slots;
      each.offered = !in_round ? slots.first(0)
                     : on_turn ? slots.first(each.on_turn)
                               : slots.subspan(each.on_turn);
      count += each.offered.size();
    }
    if (count == 0) return;
    const uint64_t dice = parts_.random.Next();
    size_t at = (dice >> 32) * count >> 32;
    size_t step = 1 + ((dice & UINT32_MAX) * (count - 1) >> 32);
    while (std::gcd(step, count) != 1) ++step;
    int refusals = 0;
    for (size_t left = count; left > 0 && selection_.open() && refusals < kMaxRefusals; --left) {
      size_t offset = at;
      const Partition* partition = partitions.data();
      for (; offset >= partition->offered.size(); ++partition) offset -= partition->offered.size();
      const Slot& slot = partition->offered[offset];
      const Contact& node = slot.member->contact;
      const bool taken = slot.member != askers_member_ && IsWelcome(node) &&
                         Take(slot.candidate, {&node, slot.record, distance}, on_turn);
      refusals += taken ? 0 : 1;
      at += at + step < count ? step : step - count;
    }
  }

  // A host that has members gets its share through them.
  void OfferEntries(int distance, const Round& round) {
    for (const Table::Entry& entry : parts_.table.bucket(distance)) {
      if (!selection_.open()) return;
      const Contact& node = entry.contact;
      const bool established = parts_.clock.now() - entry.since >= wire::kEstablishedAfter;
      const bool own_family = node.endpoint.ip.is_v4() == asker_.endpoint.ip.is_v4();
      if (!entry.MayRelayTo(scope_) || own_family != round.own_family ||
          (round.established_only && !established) || entry.id == asker_.id() ||
          pool_.Find(entry.id) != nullptr) {
        continue;
      }
      wire::Candidate candidate = parts_.table.CandidateOf(node);
      candidate.established = established;
      if (selection_.relaxed() || pool_.prefixes_.OnHost(candidate.first).empty()) {
        Take(candidate, {&node, node.record.encoded(), distance}, true);
      }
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
  bool IsNarrow(bool wanted_only) const {
    wire::Breadth breadth;
    for (const std::vector<Partition>& partitions : pool_.partitions_) {
      for (const Partition& each : partitions) {
        if (!MayRelay(each.scope, scope_) || (wanted_only && !IsWanted(each))) continue;
        for (size_t i = 0; i < each.on_turn && breadth.narrow(); ++i) {
          breadth.Add(each.slots[i].candidate.first);
        }
      }
    }
    if (wanted_only) return breadth.narrow();
    for (int distance = wire::kMaxDistance; distance > kNearestBucket; --distance) {
      for (const Table::Entry& entry : parts_.table.bucket(distance)) {
        if (!breadth.narrow()) return false;
        if (entry.MayRelayTo(scope_)) breadth.Add(parts_.table.KeyOf(entry.contact.endpoint.ip));
      }
    }
    return breadth.narrow();
  }

  Pool& pool_;
  const Parts& parts_;
  const Contact& asker_;
  const Member* const askers_member_;
  const Scope scope_;
  const wire::DistanceList& distances_;
  const uint8_t wanted_;
  const bool all_welcome_;
  wire::Selection selection_;
  Reply reply_;
};

Pool::Reply Pool::Draw(const Contact& asker, Scope scope, const wire::DistanceList& distances,
                       size_t most) {
  prefixes_.PassOneTurn();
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
