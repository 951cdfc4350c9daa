#include "dht/routing/seeds.h"

#include <numeric>
#include <utility>

namespace kadgate::dht {
namespace {

constexpr std::array<size_t, 2> kMostOfKind = {1024, 256};

}  // namespace

bool Seeds::Replace(const Contact& seed) {
  const auto known = std::ranges::find(seeds_, seed.id(), &Contact::id);
  if (known != seeds_.end()) {
    if (known->endpoint == seed.endpoint && known->record == seed.record) return false;
    --counts_[std::cmp_less(known - seeds_.begin(), counts_[kGiven]) ? kGiven : kListed];
    seeds_.erase(known);
  }
  Put(kGiven, seed);
  return true;
}

void Seeds::Put(Kind kind, const Contact& seed) {
  const auto known = std::ranges::find(seeds_, seed.id(), &Contact::id);
  if (known != seeds_.end()) {
    if (seed.record.seq() > known->record.seq()) *known = seed;
    return;
  }
  const size_t first = std::accumulate(counts_.begin(), counts_.begin() + kind, size_t{0});
  if (counts_[kind] == kMostOfKind[kind]) {
    if (kind == kGiven) return;
    seeds_.erase(seeds_.begin() + first);
    --counts_[kind];
  }
  seeds_.insert(seeds_.begin() + first + counts_[kind]++, seed);
}

}  // namespace kadgate::dht
