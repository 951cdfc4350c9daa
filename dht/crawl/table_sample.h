// How much of a node's table is dead, by the last entries that it listed. Those are of its farthest
// buckets, which it shares with few others.

#ifndef KADGATE_DHT_CRAWL_TABLE_SAMPLE_H_
#define KADGATE_DHT_CRAWL_TABLE_SAMPLE_H_

#include <cstdint>
#include <vector>

namespace kadgate::dht {

struct CrawledNode;

class TableSample {
 public:
  static constexpr size_t kSize = 48;

  void Add(const CrawledNode* entry) {
    entries_.reserve(kSize);
    entries_.size() < kSize ? entries_.push_back(entry) : void(entries_[next_++ % kSize] = entry);
  }

  // Counts the entries that have been checked, and keeps only the rest. None may be added after it.
  void Settle();

  int checked() const { return checked_; }
  int silent() const { return silent_; }

 private:
  std::vector<const CrawledNode*> entries_;
  uint16_t next_ = 0;
  uint8_t checked_ = 0;
  uint8_t silent_ = 0;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_CRAWL_TABLE_SAMPLE_H_
