#include "base/check.h"
#include "wire/message.h"
#include "wire/record.h"

namespace kadgate::wire {
namespace {

constexpr size_t kRoom = kMaxFieldsSize - 1 - 3;  // For records: less `total` and the list header.

// A set of sizes up to kRoom. std::bitset would copy it for each shift.
class SizeSet {
 public:
  static SizeSet OnlyZero() {
    SizeSet set{};
    set.words_[kMargin] = 1;
    return set;
  }

  // Each of `other`, and each plus `size`, which is at most kMaxRecordSize.
  void Extend(const SizeSet& other, size_t size) {
    const size_t shift = size / 64;
    const size_t bits = size % 64;
    std::fill_n(words_.begin(), kMargin, 0);
    for (size_t i = kMargin; i < words_.size(); ++i) {
      words_[i] = other.words_[i] | other.words_[i - shift] << bits |
                  other.words_[i - shift - 1] >> 1 >> (63 - bits);
    }
  }

  bool operator[](size_t size) const { return (words_[kMargin + size / 64] >> size % 64 & 1) != 0; }

 private:
  static constexpr size_t kMargin = kMaxRecordSize / 64 + 1;  // Zeros to shift in.

  std::array<uint64_t, kMargin + kRoom / 64 + 1> words_;
};

// Moves the records whose sizes add up closest to `room` to the front, and returns their number.
size_t MoveBestFitFirst(std::span<ByteView> records, size_t room) {
  constexpr size_t kMost = 16;
  base::Check(records.size() <= kMost, "packing a bucket");
  size_t all = 0;
  for (const ByteView record : records) {
    base::Check(record.size() <= kMaxRecordSize, "packing a record");
    all += record.size();
  }
  if (all <= room) return records.size();

  // sums[n] has each size that some of the last n records make.
  std::array<SizeSet, kMost + 1> sums;
  sums[0] = SizeSet::OnlyZero();
  size_t used = 0;
  for (; used < records.size() && !sums[used][room]; ++used) {
    sums[used + 1].Extend(sums[used], records[records.size() - 1 - used].size());
  }
  while (!sums[used][room]) --room;
  size_t chosen = 0;
  for (; room > 0; --used) {
    if (sums[used - 1][room]) continue;
    ByteView& record = records[records.size() - used];
    room -= record.size();
    std::swap(records[chosen++], record);
  }
  return chosen;
}

}  // namespace

size_t NodesPacker::AddInAnyOrder(std::span<ByteView> records) {
  size_t added = 0;
  while (added < records.size()) {
    const std::span<ByteView> rest = records.subspan(added);
    const size_t fitting = MoveBestFitFirst(rest, kRoom - parts_[used_ - 1].bytes().size());
    for (const ByteView record : rest.first(fitting)) parts_[used_ - 1].Raw(record);
    added += fitting;
    if (fitting == rest.size() || used_ == parts_.size()) break;
    ++used_;
  }
  return added;
}

bool NodesPacker::Add(ByteView record) {
  // Only the last message is tried, so that records stay in order: a lookup reads from the order
  // which buckets a reply has cut short.
  if (parts_[used_ - 1].bytes().size() + record.size() > kRoom) {
    if (used_ == parts_.size()) return false;
    ++used_;
  }
  parts_[used_ - 1].Raw(record);
  return true;
}

}  // namespace kadgate::wire
