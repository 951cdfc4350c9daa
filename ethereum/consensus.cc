#include "ethereum/consensus.h"

#include <set>

#include "absl/strings/str_cat.h"
#include "base/fields.h"
#include "wire/rlp.h"

namespace kadgate::ethereum {
namespace {

using Fork = ConsensusFacts::Fork;
using BlobLimit = ConsensusFacts::BlobLimit;

// Of forks that share an epoch the last counts, whatever order a tool has saved the file in. Those
// not named here come after these, by version.
constexpr auto kForkOrder = std::to_array<std::string_view>(
    {"phase0", "altair", "bellatrix", "capella", "deneb", "electra", "fulu"});

auto OrderOf(const Fork& fork) {
  return std::tuple(fork.epoch, std::ranges::find(kForkOrder, fork.name), fork.version);
}

uint64_t EpochOf(const ConsensusFacts& facts, std::string_view name) {
  const auto fork = std::ranges::find(facts.forks, name, &Fork::name);
  return fork == facts.forks.end() ? kNever : fork->epoch;
}

ByteArray<8> LittleEndian(uint64_t value) {
  ByteArray<8> bytes;
  StoreBigEndian(value, bytes);
  std::ranges::reverse(bytes);
  return bytes;
}

absl::StatusOr<BlobLimit> BlobLimitAt(const ConsensusFacts& facts, uint64_t epoch) {
  const BlobLimit* last = nullptr;
  for (const BlobLimit& each : facts.blob_schedule) {
    if (each.epoch <= epoch && (last == nullptr || each.epoch > last->epoch)) last = &each;
  }
  if (last != nullptr) return *last;
  const uint64_t electra = EpochOf(facts, "electra");
  if (electra != kNever) return BlobLimit{electra, facts.max_blobs_electra};
  return absl::InvalidArgumentError(
      "ELECTRA_FORK_EPOCH is missing, and Fulu's digest depends on it");
}

uint64_t StartOf(const ConsensusFacts& facts, uint64_t epoch) {
  auto start = static_cast<__uint128_t>(facts.genesis_time) * 1000;
  uint64_t counted = 0;
  __uint128_t length = facts.epoch_ms;
  for (const auto& [from, new_length] : facts.later_epoch_ms) {
    if (from >= epoch) break;
    start += (from - counted) * length;
    counted = from;
    length = new_length;
  }
  start += (epoch - counted) * length;
  return start < kNever ? static_cast<uint64_t>(start) : kNever;
}

}  // namespace

std::optional<ConsensusForkId> ConsensusForkId::In(ByteView encoded_record) {
  FieldReader value(wire::RlpReader(wire::FindEntry(encoded_record, "eth2")).String());
  ConsensusForkId id{value.Array<4>(), value.Array<4>()};
  auto epoch = value.Array<8>();
  std::ranges::reverse(epoch);
  id.next_epoch = LoadBigEndian(epoch);
  return value.ok() ? std::optional(id) : std::nullopt;
}

Bytes ConsensusForkId::Encode() const {
  return FieldWriter().Raw(digest).Raw(next_version).Raw(LittleEndian(next_epoch)).Finish();
}

absl::StatusOr<ConsensusSchedule> ConsensusSchedule::From(ConsensusFacts facts) {
  if (EpochOf(facts, "phase0") != 0) {
    return absl::InvalidArgumentError("GENESIS_FORK_VERSION is missing");
  }
  const uint64_t fulu = EpochOf(facts, "fulu");
  std::set<uint64_t> epochs;
  for (const Fork& fork : facts.forks) epochs.insert(fork.epoch);
  for (const BlobLimit& limit : facts.blob_schedule) epochs.insert(std::max(limit.epoch, fulu));
  epochs.erase(kNever);

  ConsensusSchedule schedule;
  int blob_forks = 0;
  for (const uint64_t epoch : epochs) {
    const Fork* last = nullptr;
    for (const Fork& each : facts.forks) {
      if (each.epoch <= epoch && (last == nullptr || OrderOf(each) > OrderOf(*last))) last = &each;
    }
    auto digest =
        ToArray<4>(crypto::Sha256({last->version, ByteArray<28>{}, facts.validators_root}));
    if (epoch >= fulu) {
      const auto limit = BlobLimitAt(facts, epoch);
      if (!limit.ok()) return limit.status();
      if (std::ranges::count(facts.blob_schedule, epoch, &BlobLimit::epoch) != 0) ++blob_forks;
      const auto mask =
          crypto::Sha256({LittleEndian(limit->epoch), LittleEndian(limit->max_blobs)});
      for (size_t i = 0; i < digest.size(); ++i) digest[i] ^= mask[i];
    }
    schedule.phases_.push_back({last->epoch == epoch ? last->name : absl::StrCat("bpo", blob_forks),
                                epoch, StartOf(facts, epoch), last->version, digest});
  }
  schedule.fulu_scheduled_ = fulu != kNever;
  schedule.facts_ = std::move(facts);
  return schedule;
}

size_t ConsensusSchedule::PhaseAt(uint64_t unix_ms) const {
  size_t phase = 0;
  while (phase + 1 < phases_.size() && phases_[phase + 1].start_ms <= unix_ms) ++phase;
  return phase;
}

const ConsensusSchedule::Phase* ConsensusSchedule::Find(const ForkDigest& digest) const {
  const auto phase = std::ranges::find(phases_, digest, &Phase::digest);
  return phase == phases_.end() ? nullptr : &*phase;
}

uint64_t ConsensusSchedule::StartOfEpoch(uint64_t epoch) const { return StartOf(facts_, epoch); }

ConsensusForkId ConsensusSchedule::ForkIdIn(size_t phase) const {
  const Phase& now = phases_[phase];
  if (phase + 1 == phases_.size()) return {now.digest, now.version, kNever};
  return {now.digest, phases_[phase + 1].version, phases_[phase + 1].epoch};
}

std::optional<ForkDigest> ConsensusSchedule::NextDigestIn(size_t phase) const {
  if (!fulu_scheduled_) return std::nullopt;
  return phase + 1 == phases_.size() ? ForkDigest{} : phases_[phase + 1].digest;
}

}  // namespace kadgate::ethereum
