// Random faults of every kind, with the invariants checked. Once they end, every list comes right.

#include "bench/sim/gated.h"
#include "dht/discv4/service.h"
#include "dht/monitor/monitor.h"
#include "tests/dht/liveness/neighbourhood.h"

namespace kadgate::test {
namespace {

using namespace std::chrono_literals;

constexpr size_t kNodes = 24;

// Whether the network is gated.
class RandomFaults : public testing::TestWithParam<bool>, protected sim::GatedNetwork {
 protected:
  enum class Link : uint8_t { kNoIpv4, kNoIpv6, kCut, kDown, kSound };

  RandomFaults() {
    for (size_t i = 0; i < kNodes; ++i) {
      const std::string site = std::to_string(i + 1);
      sim::MemberOptions options{.host = {.endpoints = {At("11.0." + site + ".1:9000")}}};
      if (i % 4 != 3) options.host.endpoints.push_back(At("[2a00:" + site + "::1]:9000"));
      if (!GetParam()) options.secrets = {};
      Add(options);
    }
    for (size_t i = 0; i < kNodes; ++i) Join(i);
    network.tap = [this](const sim::Datagram& each) { return Carries(each); };
  }

  void Join(size_t index) {
    sim::Host& host = *members[index].host;
    dht::Engine& engine = host.engine();
    const std::vector bootnodes = {members[0].host->record()};
    engine.Join(bootnodes);
    if (index % 2 == 1) engine.pool_keeper().Configure(kKeepAll).IgnoreError();
    if (!GetParam() && index % 3 == 0) {
      discv4_[index] = &host.Attach(std::make_shared<dht::discv4::Service>(
          engine, *host.options.key, NodeOptions().discv4_rate));
      discv4_[index]->Join({wire::Enode::Of(bootnodes[0]).value()});
    }
    if (index == 1) {
      host.Attach(std::make_shared<dht::Monitor>(engine, bootnodes, dht::CrawlOptions(), 5min,
                                                 MonitorEvents()));
    }
  }

  bool Carries(const sim::Datagram& datagram) const {
    const bool ipv4 = datagram.to.ip.is_v4();
    const auto half = [&](const Endpoint& end) { return end.ip.bytes()[ipv4 ? 2 : 3] % 2; };
    if (link_ == Link::kCut) return half(datagram.from) == half(datagram.to);
    return link_ != Link::kDown && link_ != (ipv4 ? Link::kNoIpv4 : Link::kNoIpv6);
  }

  uint64_t Below(uint64_t limit) { return network.random().Below(limit); }

  void CauseOne() {
    const size_t index = 1 + Below(kNodes - 1);
    sim::Member& member = members[index];
    if (!member.host->alive()) {
      Start(member);
      return Join(index);
    }
    dht::Engine& engine = member.host->engine();
    switch (Below(8)) {
      case 0:
        link_ = std::min(static_cast<Link>(Below(8)), Link::kSound);
        return;
      case 1:
        network.conditions.loss = Below(3) == 0 ? 0.4 : 0;
        return;
      case 2:
        return void(engine.Ban(members[Below(kNodes)].host->id(), 1min));
      case 3: {
        PoolOptions options = Below(4) == 0 ? PoolOptions() : kKeepAll;
        options.capacity = 1 + Below(kNodes);
        return engine.pool_keeper().Configure(options).IgnoreError();
      }
      case 4:
        return engine.requests().set_capacity(Below(3) == 0 ? Below(3) : 1000);
      case 5:
        return network.clock().Skip(Below(10) == 0 ? Duration(2h) : Duration(3s));
      default:
        return Stop(member);
    }
  }

  void ExpectTheLiveAlone(size_t index) {
    dht::Engine& engine = members[index].host->engine();
    EXPECT_GE(engine.table().size(), kNodes / 3);
    EXPECT_EQ(engine.table().responsive(), engine.table().size());
    EXPECT_EQ(engine.pool().CountListed(), engine.pool().size());
    for (const sim::Member& other : members) {
      if (other.host->alive()) continue;
      const NodeId& id = other.host->id();
      EXPECT_EQ(engine.table().Find(id), nullptr);
      EXPECT_EQ(engine.pool().Find(id), nullptr);
      EXPECT_TRUE(discv4_[index] == nullptr || discv4_[index]->table().Find(id) == nullptr);
    }
  }

  Link link_ = Link::kSound;
  std::array<dht::discv4::Service*, kNodes> discv4_{};
};

TEST_P(RandomFaults, LeaveNoDeadPeerListedAndNoLiveOneInDoubt) {
  for (int step = 0; step < 400; ++step) {
    CauseOne();
    RunFor(std::chrono::milliseconds(Below(12000)));
  }
  link_ = Link::kSound;
  network.conditions.loss = 0;
  for (const sim::Member& each : members) {
    if (each.host->alive()) each.host->engine().requests().set_capacity(1000);
  }
  RunFor(40min);
  for (size_t index = 0; index < kNodes; ++index) {
    SCOPED_TRACE(index);
    if (members[index].host->alive()) ExpectTheLiveAlone(index);
  }
}

INSTANTIATE_TEST_SUITE_P(Each, RandomFaults, testing::Bool());

}  // namespace
}  // namespace kadgate::test
