#include "ethereum/execution.h"

#include "wire/rlp.h"

namespace kadgate::ethereum {
namespace {

// IEEE 802.3, continued from `crc`. A schedule takes a few hundred bytes, so it needs no table.
uint32_t Crc32(uint32_t crc, ByteView bytes) {
  crc = ~crc;
  for (const uint8_t byte : bytes) {
    crc ^= byte;
    for (int bit = 0; bit < 8; ++bit) crc = crc >> 1 ^ ((crc & 1) != 0 ? 0xedb88320 : 0);
  }
  return ~crc;
}

template <size_t N>
ByteArray<N> BigEndian(uint64_t value) {
  ByteArray<N> bytes;
  StoreBigEndian(value, bytes);
  return bytes;
}

}  // namespace

std::optional<ExecutionForkId> ExecutionForkId::Of(const Record& record, std::string_view key) {
  const ByteView value = wire::FindEntry(record.encoded(), key);
  wire::RlpReader fork(wire::RlpReader(wire::RlpReader(value).List()).List());
  const ByteView hash = fork.String();
  const uint64_t next = fork.Uint();
  if (!fork.ok() || hash.size() != sizeof(ForkHash)) return std::nullopt;
  return ExecutionForkId{ToArray<4>(hash), next};
}

Bytes ExecutionForkId::Encode() const {
  using wire::RlpWriter;
  const RlpWriter fork = RlpWriter().List(RlpWriter().String(hash).Uint(next).bytes());
  return ToBytes(RlpWriter().List(fork.bytes()).bytes());
}

ExecutionSchedule::ExecutionSchedule(ExecutionFacts facts) : facts_(std::move(facts)) {
  uint32_t crc = Crc32(0, facts_.genesis_hash);
  phases_.push_back({"genesis", false, 0, {BigEndian<4>(crc), 0}});
  for (const bool by_time : {false, true}) {
    std::map<uint64_t, std::string> forks;
    for (const auto& [name, at] : by_time ? facts_.time_forks : facts_.block_forks) {
      if (at > (by_time ? facts_.genesis_time : 0)) forks[at] = name;
    }
    for (const auto& [at, name] : forks) {
      phases_.back().id.next = at;
      crc = Crc32(crc, BigEndian<8>(at));
      phases_.push_back({name, by_time, at, {BigEndian<4>(crc), 0}});
    }
  }
}

size_t ExecutionSchedule::PhaseAt(uint64_t unix_ms) const {
  size_t phase = phases_.size() - 1;
  while (phases_[phase].by_time && phases_[phase].at > unix_ms / 1000) --phase;
  return phase;
}

const ExecutionSchedule::Phase* ExecutionSchedule::Find(const ForkHash& hash) const {
  const auto phase =
      std::ranges::find_if(phases_, [&](const Phase& each) { return each.id.hash == hash; });
  return phase == phases_.end() ? nullptr : &*phase;
}

bool ExecutionSchedule::Accepts(const ExecutionForkId& peer, uint64_t unix_ms) const {
  const Phase* theirs = Find(peer.hash);
  const Phase* ours = &phases_[PhaseAt(unix_ms)];
  if (theirs == nullptr) return false;
  if (theirs == ours) return peer.next == 0 || peer.next > unix_ms / 1000;
  return theirs > ours || peer.next == theirs->id.next;
}

}  // namespace kadgate::ethereum
