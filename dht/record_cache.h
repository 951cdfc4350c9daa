// Remembers records by their bytes, so that each is parsed once and verified at most once.

#ifndef KADGATE_DHT_RECORD_CACHE_H_
#define KADGATE_DHT_RECORD_CACHE_H_

#include "wire/record.h"

namespace kadgate::dht {

// Keyed by the whole encoding, never by node ID: a forgery cannot take a real record's place in
// any answer.
class RecordCache {
 public:
  // A record takes about 400 bytes, so the default is 3 MB when full.
  explicit RecordCache(size_t capacity = 8192) : slots_((capacity + kWays - 1) / kWays * kWays) {}

  std::optional<wire::UnverifiedRecord> Parse(ByteView encoded);

  // Adds a record that was verified elsewhere.
  void Add(const Record& record);

 private:
  static constexpr size_t kWays = 4;

  struct Slot {
    size_t hash = 0;
    std::optional<wire::UnverifiedRecord> record;
  };

  // The slots in which a hash may be, the most recently used first.
  std::span<Slot> SetOf(size_t hash);
  void Insert(size_t hash, const wire::UnverifiedRecord& record);

  std::vector<Slot> slots_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_RECORD_CACHE_H_
