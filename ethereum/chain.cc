#include "ethereum/chain.h"

namespace kadgate::ethereum {

std::vector<std::string> KeysOf(uint8_t layer) {
  if (layer == kConsensus) return {"eth2", "nfd"};
  return {kExecutionKeys.begin(), kExecutionKeys.end()};
}

uint8_t LayersOf(const Record& record) {
  const auto has = [&](const char* key) { return !wire::FindEntry(record.encoded(), key).empty(); };
  return (has("eth2") ? kConsensus : 0) |
         (std::ranges::any_of(kExecutionKeys, has) ? kExecution : 0);
}

wire::RecordEntries Chain::EntriesAt(uint64_t unix_ms) const {
  wire::RecordEntries entries;
  if (consensus) {
    const size_t phase = consensus->PhaseAt(unix_ms);
    entries["eth2"] = wire::StringValue(consensus->ForkIdIn(phase).Encode());
    if (const auto next = consensus->NextDigestIn(phase)) entries["nfd"] = wire::StringValue(*next);
  }
  if (execution) entries["eth"] = execution->phases()[execution->PhaseAt(unix_ms)].id.Encode();
  return entries;
}

uint64_t Chain::NextChange(uint64_t unix_ms) const {
  uint64_t change = kNever;
  if (consensus) {
    const size_t next = consensus->PhaseAt(unix_ms) + 1;
    if (next < consensus->phases().size()) change = consensus->phases()[next].start_ms;
  }
  if (execution) {
    const auto ahead = std::span(execution->phases()).subspan(execution->PhaseAt(unix_ms) + 1);
    if (!ahead.empty() && ahead[0].by_time && ahead[0].at < kNever / 1000) {
      change = std::min(change, ahead[0].at * 1000);
    }
  }
  return change;
}

std::optional<uint8_t> Chain::Place(const Record& record, uint64_t unix_ms) const {
  std::optional<uint8_t> layers;
  const auto note = [&](uint8_t layer, bool current) {
    layers = layers.value_or(0) | (current ? layer : 0);
  };
  if (const auto id = ConsensusForkId::Of(record); id && consensus && consensus->Find(id->digest)) {
    note(kConsensus, id->digest == consensus->phases()[consensus->PhaseAt(unix_ms)].digest);
  }
  for (const char* key : kExecutionKeys) {
    const auto id = execution ? ExecutionForkId::Of(record, key) : std::nullopt;
    if (id && execution->Accepts(*id, unix_ms)) {
      note(kExecution, execution->MayBeCurrent(*execution->Find(id->hash), unix_ms));
    }
  }
  return layers;
}

}  // namespace kadgate::ethereum
