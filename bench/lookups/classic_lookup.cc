#include "bench/lookups/classic_lookup.h"

namespace kadgate::bench {
namespace {

constexpr int kAlpha = 3;
constexpr Duration kGethTimeout = std::chrono::milliseconds(700);

class Walk {
 public:
  Walk(dht::Engine& engine, const NodeId& target) : engine_(engine), target_(target) {
    for (const dht::Contact& contact : engine.table().Closest(target, dht::kBucketSize))
      Add(contact);
    Step();
  }

  bool done() const { return in_flight_ == 0; }

  dht::LookupResult result;

 private:
  void Add(const dht::Contact& contact) {
    if (contact.id() == engine_.id() || !asked_.emplace(contact.id(), false).second) return;
    const auto closer = [&](const dht::Contact& a, const dht::Contact& b) {
      return dht::Closer(target_, a.id(), b.id());
    };
    result.closest.insert(std::ranges::lower_bound(result.closest, contact, closer), contact);
  }

  void Step() {
    for (size_t i = 0; i < std::min(result.closest.size(), dht::kBucketSize); ++i) {
      const dht::Contact& peer = result.closest[i];
      if (in_flight_ == kAlpha || std::exchange(asked_[peer.id()], true)) continue;
      ++in_flight_;
      ++result.requests;
      const int d = LogDistance(peer.id(), target_);
      engine_.client().FindNode(
          peer, {d, d + 1, d - 1, d == wire::kMaxDistance ? d - 2 : d},
          {.timeout = kGethTimeout, .attempts = 1},
          [this, id = peer.id()](const dht::NodesResult& reply) { OnReply(id, reply); });
    }
  }

  void OnReply(const NodeId& id, const dht::NodesResult& reply) {
    --in_flight_;
    if (reply.outcome != dht::Outcome::kAnswered && reply.records.empty()) {
      ++result.timeouts;
      std::erase_if(result.closest, [&](const dht::Contact& each) { return each.id() == id; });
    }
    for (const wire::UnverifiedRecord& each : reply.records) {
      const auto record = each.Verify();
      const auto contact = record ? engine_.addresses().Choose(*record) : std::nullopt;
      if (contact) Add(*contact);
    }
    Step();
  }

  dht::Engine& engine_;
  NodeId target_;
  std::map<NodeId, bool> asked_;
  int in_flight_ = 0;
};

}  // namespace

dht::LookupResult ClassicLookup(sim::Network& network, sim::Host& from, const NodeId& target) {
  const dht::Time start = network.clock().now();
  Walk walk(from.engine(), target);
  network.clock().RunUntil([&] { return walk.done(); }, std::chrono::hours(1));
  dht::LookupResult result = walk.result;
  while (result.closest.size() > dht::kBucketSize) result.closest.pop_back();
  result.elapsed = network.clock().now() - start;
  return result;
}

}  // namespace kadgate::bench
