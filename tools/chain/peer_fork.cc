#include "tools/chain/peer_fork.h"

#include "absl/strings/ascii.h"
#include "ethereum/known.h"
#include "wire/rlp.h"

namespace kadgate::tools {
namespace {

using ethereum::ForkEntry;
using ethereum::kConsensus;
using ethereum::kExecution;

constexpr size_t kLongestClientName = 40;

std::optional<ForkName> NameIn(const ethereum::Chain& chain, const PeerFork& fork) {
  const auto find = [&](const auto& schedule) -> std::optional<ForkName> {
    const auto* phase = schedule ? schedule->Find(fork.id) : nullptr;
    if (phase == nullptr) return std::nullopt;
    return ForkName{chain.name, phase->name};
  };
  return fork.layer == kConsensus ? find(chain.consensus) : find(chain.execution);
}

template <typename Schedule>
ForkState StateIn(const std::optional<Schedule>& schedule, const ByteArray<4>& id,
                  uint64_t unix_ms) {
  if (!schedule) return ForkState::kOtherLayer;
  const auto* theirs = schedule->Find(id);
  if (theirs == nullptr) return ForkState::kOtherChain;
  const auto* ours = &schedule->phases()[schedule->PhaseAt(unix_ms)];
  if (theirs == ours) return ForkState::kCurrent;
  return theirs < ours ? ForkState::kBehind : ForkState::kAhead;
}

}  // namespace

const char* PeerFork::state_name() const {
  constexpr std::array kNames = {"current",     "behind",      "ahead",   "incompatible",
                                 "other_chain", "other_layer", "unknown", "none"};
  return kNames.at(static_cast<size_t>(state));
}

const char* LayerName(uint8_t layer) { return layer == kConsensus ? "consensus" : "execution"; }

PeerFork ForkReader::Read(const Record& record) const {
  PeerFork best = ReadConsensus(record);
  for (const char* key : ethereum::kExecutionKeys) {
    if (best.state != ForkState::kCurrent) best = std::min(best, ReadExecution(record, key));
  }
  return best;
}

PeerFork ForkReader::ReadConsensus(const Record& record) const {
  const auto id = ethereum::ConsensusForkId::Of(record);
  if (!id) return {};
  return {PositionOf(ForkEntry::From(*id, std::nullopt)), kConsensus, id->digest};
}

PeerFork ForkReader::ReadExecution(const Record& record, const char* key) const {
  const auto id = ethereum::ExecutionForkId::Of(record, key);
  if (!id) return {};
  const ForkState state = PositionOf(ForkEntry::From(*id));
  const bool rejected = state <= ForkState::kAhead && !chain_->execution->Accepts(*id, unix_ms_);
  return {rejected ? ForkState::kIncompatible : state, kExecution, id->hash};
}

ForkState ForkReader::PositionOf(const ForkEntry& entry) const {
  if (!chain_) return ForkState::kUnknown;
  if (entry.layer == kConsensus) return StateIn(chain_->consensus, entry.id, unix_ms_);
  const auto& schedule = chain_->execution;
  const ForkState state = StateIn(schedule, entry.id, unix_ms_);
  const bool may_be_current =
      state <= ForkState::kAhead && schedule->MayBeCurrent(*schedule->Find(entry.id), unix_ms_);
  return may_be_current ? ForkState::kCurrent : state;
}

std::optional<ForkEntry> ForkReader::EntryOf(ByteView encoded) const {
  const auto is_ours = [&](const std::optional<ForkEntry>& entry) {
    return entry && PositionOf(*entry) <= ForkState::kAhead;
  };
  const auto consensus = ForkEntry::In(encoded, kConsensus);
  if (consensus && (!chain_ || is_ours(consensus))) return consensus;
  const auto execution = ForkEntry::In(encoded, kExecution);
  return !consensus || is_ours(execution) ? execution : consensus;
}

ForkName ForkReader::NameOf(const PeerFork& fork) const {
  if (fork.state == ForkState::kNone) return {};
  if (const auto name = chain_ ? NameIn(*chain_, fork) : std::nullopt) return *name;
  for (const ethereum::KnownChain& chain : ethereum::KnownChains()) {
    if (const auto name = NameIn(chain, fork)) return *name;
  }
  return {};
}

std::string ClientOf(const Record& record) {
  const ByteView value = wire::FindEntry(record.encoded(), "client");
  if (value.empty()) return "";
  wire::RlpReader whole(value);
  const ByteView name = wire::RlpReader(whole.NextIsList() ? whole.List() : value).String();
  return absl::AsciiStrToLower(Printable(AsText(name).substr(0, kLongestClientName)));
}

}  // namespace kadgate::tools
