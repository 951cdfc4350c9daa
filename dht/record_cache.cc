#include "dht/record_cache.h"

#include "wire/keyed_hash.h"

namespace kadgate::dht {

std::span<RecordCache::Slot> RecordCache::SetOf(size_t hash) {
  return std::span(slots_).subspan(hash % (slots_.size() / kWays) * kWays, kWays);
}

void RecordCache::Insert(size_t hash, const wire::UnverifiedRecord& record) {
  const std::span<Slot> set = SetOf(hash);
  std::shift_right(set.begin(), set.end(), 1);
  set.front() = {hash, record};
}

void RecordCache::Add(const Record& record) {
  Insert(wire::HashBytes(record.encoded()), wire::UnverifiedRecord(record));
}

std::optional<wire::UnverifiedRecord> RecordCache::Parse(ByteView encoded) {
  const size_t hash = wire::HashBytes(encoded);
  const std::span<Slot> set = SetOf(hash);
  for (Slot& slot : set) {
    if (slot.hash == hash && slot.record && Equal(slot.record->encoded(), encoded)) {
      std::swap(slot, set.front());
      return set.front().record;
    }
  }
  auto record = wire::UnverifiedRecord::Parse(encoded);
  if (record) Insert(hash, *record);
  return record;
}

}  // namespace kadgate::dht
