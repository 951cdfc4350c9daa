// A bounded map that forgets the entry used longest ago.

#ifndef KADGATE_DHT_LRU_H_
#define KADGATE_DHT_LRU_H_

#include <list>

#include "absl/container/flat_hash_map.h"
#include "wire/keyed_hash.h"

namespace kadgate::dht {

// Pointers to values stay valid until their entry is erased or pushed out. Only Put allocates.
template <typename Key, typename Value>
class Lru {
 public:
  explicit Lru(size_t capacity) : capacity_(capacity) {}

  // Does not count as a use.
  Value* Peek(const Key& key) {
    const auto found = index_.find(key);
    return found == index_.end() ? nullptr : &found->second->second;
  }

  Value* Use(const Key& key) {
    const auto found = index_.find(key);
    if (found == index_.end()) return nullptr;
    entries_.splice(entries_.begin(), entries_, found->second);
    return &found->second->second;
  }

  Value& Put(const Key& key, Value value) {
    if (Value* present = Use(key)) return *present = std::move(value);
    if (entries_.size() >= capacity_) EraseOldest();
    entries_.emplace_front(key, std::move(value));
    index_.emplace(key, entries_.begin());
    return entries_.front().second;
  }

  void Erase(const Key& key) {
    if (const auto node = index_.extract(key)) entries_.erase(node.mapped());
  }

  const Value* oldest() const { return entries_.empty() ? nullptr : &entries_.back().second; }
  void EraseOldest() { Erase(entries_.back().first); }

  void Clear() {
    index_.clear();
    entries_.clear();
  }

  void set_capacity(size_t capacity) {
    capacity_ = capacity;
    while (entries_.size() > capacity_) EraseOldest();
  }

  size_t size() const { return entries_.size(); }

  // Pairs of key and value, the most recently used first.
  auto begin() { return entries_.begin(); }
  auto end() { return entries_.end(); }

 private:
  using Entries = std::list<std::pair<Key, Value>>;

  size_t capacity_;
  Entries entries_;
  absl::flat_hash_map<Key, typename Entries::iterator, wire::KeyedHash> index_;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_LRU_H_
