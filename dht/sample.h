// Random choices from a list.

#ifndef KADGATE_DHT_SAMPLE_H_
#define KADGATE_DHT_SAMPLE_H_

#include <algorithm>
#include <vector>

#include "crypto/random.h"

namespace kadgate::dht {

// Moves up to `count` items, chosen and ordered at random, to the front, and returns them.
template <typename T>
std::span<T> SampleToFront(std::vector<T>& items, size_t count, crypto::Random& random) {
  count = std::min(count, items.size());
  for (size_t i = 0; i < count; ++i) std::swap(items[i], items[i + random.Below(items.size() - i)]);
  return std::span(items).first(count);
}

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_SAMPLE_H_
