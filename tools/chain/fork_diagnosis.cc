#include "tools/chain/fork_diagnosis.h"

#include "absl/strings/str_cat.h"
#include "ethereum/known.h"
#include "tools/chain/folder.h"

namespace kadgate::tools {
namespace {

using absl::StrCat;
using ethereum::ConsensusSchedule;
using ethereum::ExecutionForkId;
using ethereum::ExecutionSchedule;
using ethereum::kNever;
using Kind = ForkDiagnosis::Kind;

// Clocks differ by less than the first. After a fork, peers need a block to change their records,
// and we up to ten minutes to ask for those again.
constexpr uint64_t kEarlyByMs = 60'000;
constexpr uint64_t kLateByMs = 15 * 60'000;

// One more fork can explain any fork hash. By chance, it is this recent for one hash in 280, and
// at so low a block for one in 43.
constexpr uint64_t kRecentSeconds = 180 * 86'400;
constexpr uint64_t kLikelyBlocks = 100'000'000;

constexpr const char* kUpdate = "; update the folder and send SIGHUP";

uint64_t MsOf(uint64_t seconds) { return std::min(seconds, kNever / 1000) * 1000; }

std::string BlockOrTime(uint64_t at) {
  return at <= ethereum::kLastForkBlock ? StrCat("block ", at) : FormatUnixMs(MsOf(at));
}

// For a peer with our schedule that is at a later fork, which starts at `start_ms`.
ForkDiagnosis Early(const std::string& fork, uint64_t start_ms, uint64_t now, const char* or_else) {
  if (start_ms <= now + kEarlyByMs) return {Kind::kAgrees};
  return {Kind::kDisagrees,
          StrCat("They have reached ", fork, ", which is due at ", FormatUnixMs(start_ms),
                 "; this host's clock is behind", or_else)};
}

// For one that still waits for our latest fork.
ForkDiagnosis Late(const std::string& fork, uint64_t start_ms, uint64_t now, const char* or_else) {
  if (now < start_ms + kLateByMs) return {Kind::kSyncing};
  return {Kind::kBehind, StrCat("They still wait for ", fork, ", which was due at ",
                                FormatUnixMs(start_ms), "; this host's clock is ahead", or_else)};
}

ForkDiagnosis OnKnownChain(const ethereum::Chain& ours, const ethereum::KnownChain& theirs,
                           bool same_genesis, const char* flag) {
  if (ours.name != theirs.name || same_genesis) {
    return {Kind::kOtherNetwork, StrCat("They are on ", theirs.name, ", and the folder differs")};
  }
  return {Kind::kUnrelated, StrCat("They are on the public ", theirs.name,
                                   ", and our genesis is another; check ", flag)};
}

// For a peer whose digest is that of one of our phases.
ForkDiagnosis CompareEpochs(const ConsensusSchedule& schedule,
                            const ethereum::ConsensusForkId& peer, size_t theirs, uint64_t now) {
  const auto& phases = schedule.phases();
  const size_t ours = schedule.PhaseAt(now);
  if (theirs > ours) {
    return Early(phases[theirs].name, phases[theirs].start_ms, now,
                 ", or the genesis time or the fork's epoch is wrong");
  }
  const uint64_t next = schedule.ForkIdIn(theirs).next_epoch;
  const bool same_next = peer.next_epoch == next;
  if (theirs == ours && (same_next || peer.next_epoch == kNever)) return {Kind::kAgrees};
  if (same_next && theirs + 1 < ours) return {Kind::kSyncing};
  if (same_next) {
    return Late(phases[ours].name, phases[ours].start_ms, now, ", or the genesis time is wrong");
  }
  if (peer.next_epoch == kNever) {
    return {Kind::kBehind, StrCat("They do not have config.yaml's fork ", phases[theirs + 1].name,
                                  "; it is one too many, or they have not upgraded")};
  }
  return {theirs == ours ? Kind::kDisagrees : Kind::kBehind,
          StrCat("They announce a fork at epoch ", peer.next_epoch,
                 next == kNever ? ", which config.yaml lacks"
                                : StrCat(", where config.yaml has ", phases[theirs + 1].name,
                                         " at epoch ", next),
                 kUpdate)};
}

// Whether the digest is what ours would be after a fork to the version that the peer names.
bool HasForkedTo(const ConsensusSchedule& schedule, const ethereum::ConsensusForkId& peer) {
  ethereum::ConsensusFacts facts = schedule.facts();
  const uint64_t epoch = schedule.phases().back().epoch + 1;
  facts.forks.push_back({"", peer.next_version, epoch});
  // Fulu changes how the digest is made.
  for (const char* name : {"fulu", "later"}) {
    facts.forks.back().name = name;
    const auto forked = ConsensusSchedule::From(facts);
    if (forked.ok() && forked->Find(peer.digest) != nullptr) return true;
  }
  return false;
}

// For a peer whose hash is that of one of our phases.
ForkDiagnosis CompareNext(const ExecutionSchedule& schedule, uint64_t next, size_t theirs,
                          uint64_t now) {
  const auto& phases = schedule.phases();
  const size_t ours = schedule.PhaseAt(now);
  const ExecutionSchedule::Phase& phase = phases[theirs];
  const bool may_be_current = schedule.MayBeCurrent(phase, now);
  if (theirs > ours && may_be_current) {
    return {Kind::kDisagrees,
            StrCat("They have reached ", phase.name, " at ", BlockOrTime(phase.at),
                   "; raise --head-block, or leave it out")};
  }
  if (theirs > ours) return Early(phase.name, MsOf(phase.at), now, "");
  if (theirs == ours && next == 0) return {Kind::kAgrees};
  if (next == phase.id.next) {
    if (may_be_current) return {Kind::kAgrees};
    if (theirs + 1 < ours || !phases[ours].by_time) return {Kind::kSyncing};
    return Late(phases[ours].name, MsOf(phases[ours].at), now, ", or they make no blocks");
  }
  if (phase.id.next == 0) {
    return {Kind::kDisagrees, StrCat("They announce a fork at ", BlockOrTime(next),
                                     ", which genesis.json lacks", kUpdate)};
  }
  const ExecutionSchedule::Phase& following = phases[theirs + 1];
  if (next == 0) {
    return {following.by_time ? Kind::kBehind : Kind::kDisagrees,
            StrCat("They do not have genesis.json's fork ", following.name,
                   "; it is one too many, or they have not upgraded")};
  }
  return {Kind::kDisagrees,
          StrCat("They announce a fork at ", BlockOrTime(next), ", where genesis.json has ",
                 following.name, " at ", BlockOrTime(following.at), kUpdate)};
}

// The fork of ours without which some later phase has `hash`.
const ExecutionSchedule::Phase* SurplusFork(const ExecutionSchedule& schedule,
                                            const ethereum::ForkHash& hash) {
  const auto& phases = schedule.phases();
  for (size_t surplus = 1; surplus < phases.size(); ++surplus) {
    if (schedule.HasHashWithout(surplus, hash)) return &phases[surplus];
  }
  return nullptr;
}

// A fork that would give us `hash` now, at a block or time that fits between its neighbours.
std::optional<uint64_t> MissingFork(const ExecutionSchedule& schedule,
                                    const ethereum::ForkHash& hash, uint64_t now) {
  const auto& phases = schedule.phases();
  const size_t ours = schedule.PhaseAt(now);
  for (size_t after = ours + 1; after-- > 0;) {
    const uint64_t at = schedule.SolveForFork(after, ours, hash);
    const uint64_t until = after < ours ? phases[after + 1].at : now / 1000 + 1;
    const bool likely_time = at > schedule.facts().genesis_time &&
                             (phases[after].by_time || at + kRecentSeconds > until);
    if (phases[after].at < at && at < until && (at < kLikelyBlocks || likely_time)) return at;
  }
  return std::nullopt;
}

ForkDiagnosis DiagnoseId(const ethereum::Chain& chain, const ethereum::ConsensusForkId& id,
                         uint64_t unix_ms) {
  const ConsensusSchedule& schedule = *chain.consensus;
  if (const auto* phase = schedule.Find(id.digest)) {
    return CompareEpochs(schedule, id, phase - schedule.phases().data(), unix_ms);
  }
  bool is_public = false;
  for (const ethereum::KnownChain& known : ethereum::KnownChains()) {
    const bool same = known.consensus->facts().validators_root == schedule.facts().validators_root;
    if (known.consensus->Find(id.digest) != nullptr) {
      return OnKnownChain(chain, known, same, "the genesis validators root");
    }
    is_public |= same;
  }
  const auto& forks = schedule.facts().forks;
  const auto coming = std::span(schedule.phases()).subspan(schedule.PhaseAt(unix_ms));
  if (std::ranges::count(coming, id.next_version, &ConsensusSchedule::Phase::version) != 0) {
    return {Kind::kDisagrees,
            StrCat("They have our fork version and the digest ", ToHex(id.digest),
                   "; check the genesis validators root, and config.yaml's BLOB_SCHEDULE")};
  }
  // Bootnodes' records are made before genesis, from a stand-in for the root, and then kept.
  if (std::ranges::count(forks, id.next_version, &ethereum::ConsensusFacts::Fork::version) != 0) {
    return {};
  }
  if (HasForkedTo(schedule, id)) {
    return {Kind::kDisagrees, StrCat("They have passed a fork to the version ",
                                     ToHex(id.next_version), ", which config.yaml lacks", kUpdate)};
  }
  return {is_public ? Kind::kOtherNetwork : Kind::kUnrelated,
          StrCat("They have the digest ", ToHex(id.digest), " and the fork version ",
                 ToHex(id.next_version), "; the folder is out of date, or of another network")};
}

ForkDiagnosis DiagnoseId(const ethereum::Chain& chain, const ExecutionForkId& id,
                         uint64_t unix_ms) {
  const ExecutionSchedule& schedule = *chain.execution;
  if (const auto* phase = schedule.Find(id.hash)) {
    return CompareNext(schedule, id.next, phase - schedule.phases().data(), unix_ms);
  }
  bool is_public = false;
  for (const ethereum::KnownChain& known : ethereum::KnownChains()) {
    const bool same = known.execution->facts().genesis_hash == schedule.facts().genesis_hash;
    if (known.execution->Find(id.hash) != nullptr) {
      return OnKnownChain(chain, known, same, "the genesis hash");
    }
    is_public |= same;
  }
  if (const auto* fork = SurplusFork(schedule, id.hash)) {
    return {Kind::kDisagrees, StrCat("They have genesis.json's forks without ", fork->name,
                                     "; remove that one and send SIGHUP")};
  }
  const auto missing = MissingFork(schedule, id.hash, unix_ms);
  if (missing && *missing + kRecentSeconds > unix_ms / 1000) {
    return {Kind::kDisagrees, StrCat("They have passed a fork at ", BlockOrTime(*missing),
                                     ", which genesis.json lacks", kUpdate)};
  }
  return {is_public ? Kind::kOtherNetwork : Kind::kUnrelated,
          StrCat("They have the fork hash ", ToHex(id.hash),
                 missing ? StrCat("; genesis.json lacks a fork at ", BlockOrTime(*missing),
                                  ", or they have another genesis")
                         : "; they have another genesis, or other forks. Check the genesis hash")};
}

}  // namespace

ForkDiagnosis DiagnoseEntry(const ethereum::Chain& chain, const ethereum::ForkEntry& entry,
                            uint64_t unix_ms) {
  if (entry.layer == ethereum::kConsensus) {
    return DiagnoseId(chain, ethereum::ConsensusForkId{entry.id, entry.next_version, entry.next},
                      unix_ms);
  }
  return DiagnoseId(chain, ExecutionForkId{entry.id, entry.next == kNever ? 0 : entry.next},
                    unix_ms);
}

ForkDiagnosis DiagnoseConsensus(const ethereum::Chain& chain, const Record& peer,
                                uint64_t unix_ms) {
  const auto id = ethereum::ConsensusForkId::Of(peer);
  return id ? DiagnoseId(chain, *id, unix_ms) : ForkDiagnosis();
}

ForkDiagnosis DiagnoseExecution(const ethereum::Chain& chain, const Record& peer,
                                uint64_t unix_ms) {
  const auto id = ExecutionForkId::OfAnyKey(peer);
  return id ? DiagnoseId(chain, *id, unix_ms) : ForkDiagnosis();
}

}  // namespace kadgate::tools
