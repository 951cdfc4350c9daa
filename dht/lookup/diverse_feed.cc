#include "dht/lookup/diverse_feed.h"

#include <set>

#include "wire/diversity.h"

namespace kadgate::dht {
namespace {

constexpr Duration kQuietBeforeRelease = std::chrono::seconds(2);
constexpr Duration kBetweenReleases = std::chrono::milliseconds(250);

// After so many the counts start over.
constexpr size_t kMaxCounted = 4096;
constexpr size_t kMaxHeld = 16384;

}  // namespace

DiverseFeed::DiverseFeed(Scheduler& scheduler, std::function<void(const Record&)> on_node)
    : clock_(scheduler),
      on_node_(std::move(on_node)),
      timer_(scheduler, [this] { ReleaseSome(); }) {}

void DiverseFeed::Add(const Contact& node) {
  const wire::AddressKey key(node.endpoint.ip);
  if (!key.limited()) return on_node_(node.record);
  const auto count = [](const auto& counts, auto place) {
    const auto found = counts.find(place);
    return found == counts.end() ? 0 : found->second;
  };
  const size_t share = wire::kPlacesForANetwork * (1 + passed_ / wire::Selection::kMostPlaces);
  if (count(passed_by_host_, key.host()) >= wire::kPlacesForANetwork ||
      count(passed_by_prefix_, key.prefix()) >= share) {
    if (held_.size() < kMaxHeld) held_.push_back(node);
    return timer_.StartBy(clock_.now() + kBetweenReleases);
  }
  if (passed_ == kMaxCounted) {
    passed_ = 0;
    passed_by_host_.clear();
    passed_by_prefix_.clear();
  }
  ++passed_;
  ++passed_by_host_[key.host()];
  ++passed_by_prefix_[key.prefix()];
  last_passed_ = clock_.now();
  // A record that is held is older, and must not come after this one.
  std::erase_if(held_, [&](const Contact& each) { return each.id() == node.id(); });
  on_node_(node.record);
}

void DiverseFeed::ReleaseSome() {
  if (clock_.now() - last_passed_ >= kQuietBeforeRelease) {
    std::set<Subnet> hosts;
    for (Contact& node : std::exchange(held_, {})) {
      if (hosts.insert(wire::HostOf(node.endpoint.ip)).second) {
        on_node_(node.record);
      } else {
        held_.push_back(std::move(node));
      }
    }
  }
  if (!held_.empty()) timer_.Start(kBetweenReleases);
}

}  // namespace kadgate::dht
