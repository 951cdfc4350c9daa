#include "ethereum/execution.h"

#include "wire/rlp.h"

namespace kadgate::ethereum {
namespace {

constexpr uint32_t kCrcPolynomial = 0xedb88320;

// IEEE 802.3, continued from `crc`. A schedule takes a few hundred bytes, so it needs no table.
uint32_t Crc32(uint32_t crc, ByteView bytes) {
  crc = ~crc;
  for (const uint8_t byte : bytes) {
    crc ^= byte;
    for (int bit = 0; bit < 8; ++bit) crc = crc >> 1 ^ ((crc & 1) != 0 ? kCrcPolynomial : 0);
  }
  return ~crc;
}

// The value from which Crc32 reaches `crc` over `bytes`.
uint32_t UndoCrc32(uint32_t crc, ByteView bytes) {
  crc = ~crc;
  for (size_t i = bytes.size(); i-- > 0;) {
    for (int bit = 0; bit < 8; ++bit)
      crc = crc >> 31 != 0 ? (crc ^ kCrcPolynomial) << 1 | 1 : crc << 1;
    crc ^= bytes[i];
  }
  return ~crc;
}

// A fork by time is in force only once all those by block are.
std::string NameAtGenesis(const ExecutionFacts& facts) {
  std::string name = "frontier";
  bool blocks_ahead = false;
  for (const auto& fork : facts.block_forks) {
    if (fork.at == 0) name = fork.name;
    blocks_ahead |= fork.at != 0;
  }
  for (const auto& fork : facts.time_forks) {
    if (!blocks_ahead && fork.at <= facts.genesis_time) name = fork.name;
  }
  return name;
}

template <size_t N>
ByteArray<N> BigEndian(uint64_t value) {
  ByteArray<N> bytes;
  StoreBigEndian(value, bytes);
  return bytes;
}

}  // namespace

std::optional<ExecutionForkId> ExecutionForkId::OfAnyKey(const Record& record) {
  for (const char* key : kExecutionKeys) {
    if (const auto id = Of(record, key)) return id;
  }
  return std::nullopt;
}

std::optional<ExecutionForkId> ExecutionForkId::In(ByteView encoded_record, std::string_view key) {
  const ByteView value = wire::FindEntry(encoded_record, key);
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
  phases_.push_back({NameAtGenesis(facts_), false, 0, {BigEndian<4>(crc), 0}});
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

size_t ExecutionSchedule::PhaseByClock(uint64_t unix_ms) const {
  size_t phase = phases_.size() - 1;
  while (phases_[phase].by_time && phases_[phase].at > unix_ms / 1000) --phase;
  return phase;
}

size_t ExecutionSchedule::PhaseAt(uint64_t unix_ms) const {
  for (size_t i = 1; facts_.head_block && i < phases_.size() && !phases_[i].by_time; ++i) {
    if (phases_[i].at > *facts_.head_block) return i - 1;
  }
  return PhaseByClock(unix_ms);
}

bool ExecutionSchedule::MayBeCurrent(const Phase& phase, uint64_t unix_ms) const {
  const Phase* ours = &phases_[PhaseAt(unix_ms)];
  const Phase* earliest = facts_.head_block || ours->by_time ? ours : phases_.data();
  return earliest <= &phase && &phase <= &phases_[PhaseByClock(unix_ms)];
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
  if (theirs > ours || peer.next == theirs->id.next) return true;
  if (theirs < ours) return false;
  if (peer.next > kLastForkBlock) return peer.next > unix_ms / 1000;
  while (ours->by_time) --ours;
  return peer.next == 0 || peer.next > std::max(ours->at, facts_.head_block.value_or(0));
}

bool ExecutionSchedule::HasHashWithout(size_t phase, const ForkHash& hash) const {
  auto crc = static_cast<uint32_t>(LoadBigEndian(phases_[phase - 1].id.hash));
  for (size_t i = phase + 1; i < phases_.size(); ++i) {
    crc = Crc32(crc, BigEndian<8>(phases_[i].at));
    if (BigEndian<4>(crc) == hash) return true;
  }
  return false;
}

// Four bytes of input do to a CRC what the same bits do in its starting value.
uint64_t ExecutionSchedule::SolveForFork(size_t after, size_t phase, const ForkHash& hash) const {
  auto crc = static_cast<uint32_t>(LoadBigEndian(hash));
  for (size_t i = phase; i > after; --i) crc = UndoCrc32(crc, BigEndian<8>(phases_[i].at));
  const ByteArray<4> zeros{};
  const uint32_t start = Crc32(LoadBigEndian(phases_[after].id.hash), zeros);
  return __builtin_bswap32(start ^ UndoCrc32(crc, zeros));
}

}  // namespace kadgate::ethereum
