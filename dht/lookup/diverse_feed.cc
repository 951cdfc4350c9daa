#include "dht/lookup/diverse_feed.h"

#include <set>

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

void DiverseFeed::Add(const Record& node, wire::AddressKey at) {
  // A record that is held is older, and must not come after this one.
  std::erase_if(held_, [&](const Held& each) { return each.node.id() == node.id(); });
  if (!at.limited()) return on_node_(node);
  if (TakePlace(at)) {
    last_passed_ = clock_.now();
    return on_node_(node);
  }
  if (held_.size() < kMaxHeld) held_.push_back({node, at});
  timer_.StartBy(clock_.now() + kBetweenReleases);
}

bool DiverseFeed::TakePlace(wire::AddressKey at) {
  const auto count = [](const auto& counts, auto place) {
    const auto found = counts.find(place);
    return found == counts.end() ? 0 : found->second;
  };
  const size_t share = wire::kPlacesForANetwork * (1 + passed_ / wire::Selection::kMostPlaces);
  if (count(passed_by_host_, at.host()) >= wire::kPlacesForANetwork ||
      count(passed_by_prefix_, at.prefix()) >= share) {
    return false;
  }
  if (passed_ == kMaxCounted) {
    passed_ = 0;
    passed_by_host_.clear();
    passed_by_prefix_.clear();
  }
  ++passed_;
  ++passed_by_host_[at.host()];
  ++passed_by_prefix_[at.prefix()];
  return true;
}

void DiverseFeed::ReleaseSome() {
  const bool quiet = clock_.now() - last_passed_ >= kQuietBeforeRelease;
  std::set<uint64_t> hosts;
  for (Held& each : std::exchange(held_, {})) {
    if (quiet ? hosts.insert(each.at.host()).second : TakePlace(each.at)) {
      on_node_(each.node);
    } else {
      held_.push_back(std::move(each));
    }
  }
  if (!held_.empty()) timer_.Start(kBetweenReleases);
}

}  // namespace kadgate::dht
