// The ads that a registrar keeps. A plain container: each scheme decides what goes in.

#ifndef KADGATE_TOPICS_AD_TABLE_H_
#define KADGATE_TOPICS_AD_TABLE_H_

#include "absl/container/flat_hash_set.h"
#include "topics/topic.h"
#include "wire/keyed_hash.h"

namespace kadgate::topics {

class Ad {
 public:
  const Topic& topic() const { return topic_; }
  const NodeId& node() const { return node_; }
  Time expiry() const { return expiry_; }
  ByteView record() const { return ByteView(record_).first(size_); }

  // The address in the record for which the ad was accepted.
  IpAddress ip() const;

 private:
  friend class AdTable;
  using Index = uint16_t;

  // A place in a ring, in the order of age.
  struct Links {
    Index older;
    Index newer;
  };

  Topic topic_;
  NodeId node_;
  Time expiry_;
  Links in_table_;
  Links in_queue_;
  ByteArray<wire::kMaxRecordSize> record_;
  uint16_t size_;
  bool v4_;
};

// A FIFO queue for each topic, with one ad for each node. Finding, adding and removing an ad take
// constant time. An ad costs under 400 bytes even with a topic of its own, which is why ads refer
// to each other by 16-bit index, and the hash tables hold no keys.
class AdTable {
 public:
  static constexpr size_t kMaxSize = UINT16_MAX;

  AdTable() : queues_(0, Hash{this}, Same{this}), members_(0, Hash{this}, Same{this}) {}
  AdTable(const AdTable&) = delete;
  AdTable& operator=(const AdTable&) = delete;

  // The provider must have no ad for `topic`, its record must name the IP of its endpoint, and no
  // ad may expire later than this one.
  void Add(const Topic& topic, const Contact& provider, Time expiry);
  void Remove(const Ad& ad);

  // Each returns null for none. A pointer lasts until its ad is removed.
  const Ad* Find(const Topic& topic, const NodeId& node) const;
  const Ad* Oldest() const { return members_.empty() ? nullptr : &At(oldest_); }
  const Ad* Oldest(const Topic& topic) const;
  const Ad* NextInTable(const Ad& ad) const;
  const Ad* NextInQueue(const Ad& ad) const;

  // Gives an ad a new record of its provider's, and leaves its place and expiry.
  void Rewrite(const Ad& ad, const Contact& provider);

  // The ads for `topic`, the oldest first.
  std::vector<const Ad*> Queue(const Topic& topic) const;

  size_t size() const { return members_.size(); }
  size_t size(const Topic& topic) const;
  size_t topics() const { return queues_.size(); }

 private:
  using Index = Ad::Index;
  static constexpr size_t kChunkSize = 16;
  static constexpr Index kNone = UINT16_MAX;

  struct Head {
    mutable Index oldest;
    mutable uint16_t size;
  };

  struct Member {
    bool operator==(const Member&) const = default;

    Topic topic;
    NodeId node;
  };

  const Topic& KeyOf(const Head& head) const { return At(head.oldest).topic_; }
  Member KeyOf(Index index) const { return {At(index).topic_, At(index).node_}; }
  static const Topic& KeyOf(const Topic& topic) { return topic; }
  static const Member& KeyOf(const Member& member) { return member; }

  struct Hash {
    using is_transparent = void;
    size_t operator()(const auto& item) const { return wire::KeyedHash()(table->KeyOf(item)); }

    const AdTable* table;
  };

  struct Same {
    using is_transparent = void;
    bool operator()(const auto& a, const auto& b) const {
      return table->KeyOf(a) == table->KeyOf(b);
    }

    const AdTable* table;
  };

  Ad& At(Index index) const { return (*chunks_[index / kChunkSize])[index % kChunkSize]; }
  Index IndexOf(const Ad& ad) const { return At(ad.in_table_.newer).in_table_.older; }
  Index TakeFreeSlot();
  void Append(Ad::Links Ad::*ring, Index oldest, Index index);
  void Unlink(Ad::Links Ad::*ring, Index& oldest, Index index);

  std::vector<std::unique_ptr<std::array<Ad, kChunkSize>>> chunks_;
  Index free_ = kNone;  // Free slots are chained through in_table_.newer.
  Index oldest_ = kNone;
  absl::flat_hash_set<Head, Hash, Same> queues_;
  absl::flat_hash_set<Index, Hash, Same> members_;
};

}  // namespace kadgate::topics

#endif  // KADGATE_TOPICS_AD_TABLE_H_
