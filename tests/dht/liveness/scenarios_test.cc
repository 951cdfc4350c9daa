// One set of faults, run over each of the four parts that ask whether a peer is dead.

#include <gtest/gtest.h>

#include "dht/discv4/service.h"
#include "dht/monitor/monitor.h"
#include "tests/dht/liveness/neighbourhood.h"

namespace kadgate::test {
namespace {

using namespace std::chrono_literals;

enum class Part : uint8_t { kTable, kDiscv4, kPool, kMonitor };
constexpr std::array kParts = {Part::kTable, Part::kDiscv4, Part::kPool, Part::kMonitor};

// The longest that any of them takes to find a death, while the link is sound.
constexpr Duration kTimeToDrop = 15min;

// A node on a LAN, with both families. It has eight peers by each family, and two on its LAN.
class Node {
 protected:
  void Start(std::span<const Part> parts) {
    const auto has = [&](Part part) { return std::ranges::count(parts, part) != 0; };
    node_ = &network_.Add({.config = {.maintain_table = has(Part::kTable)},
                           .endpoints = {At("10.0.0.1:9000"), At("[2a01::1]:9000")}});
    dht::Engine& engine = node_->engine();
    if (has(Part::kDiscv4)) discv4_ = &AttachDiscv4(*node_);
    if (has(Part::kPool)) {
      ASSERT_TRUE(engine.pool_keeper().Configure(kKeepAll).ok());
    }
    for (int i = 1; i <= 8; ++i) {
      AddPeer(ipv4_, "11.0." + std::to_string(i) + ".1:9000");
      AddPeer(ipv6_, "[2a00:" + std::to_string(i) + "::1]:9000");
      if (i <= 2) AddPeer(lan_, "10.0.0.1" + std::to_string(i) + ":9000");
    }
    std::vector<Record> records;
    for (sim::Host* peer : peers_) {
      records.push_back(peer->record());
      engine.client().Ping(peer->contact(), {}, [](const dht::PingResult&) {});
      if (discv4_ != nullptr) {
        discv4_->Join({wire::Enode::Of(peer->record()).value()}, dht::SeedKind::kStored);
      }
    }
    if (has(Part::kMonitor)) {
      monitor_ = &node_->Attach(std::make_shared<dht::Monitor>(engine, records, dht::CrawlOptions(),
                                                               5min, MonitorEvents()));
    }
    network_.clock().RunFor(30min);
    for (const Part part : parts) {
      for (sim::Host* peer : peers_) ASSERT_TRUE(Holds(part, *peer)) << peer->endpoint().ToString();
    }
  }

  bool Holds(Part part, const sim::Host& peer) {
    switch (part) {
      case Part::kTable:
        return node_->engine().table().Find(peer.id()) != nullptr;
      case Part::kDiscv4:
        return discv4_->table().Find(peer.id()) != nullptr;
      case Part::kPool:
        return node_->engine().pool().Find(peer.id()) != nullptr;
      case Part::kMonitor:
        break;
    }
    const auto* entry = monitor_->uptime().Find(peer.id());
    return entry != nullptr && entry->live;
  }

  // Whether the part holds it, and has no doubt of it.
  bool Serves(Part part, const sim::Host& peer) {
    if (!Holds(part, peer)) return false;
    if (part == Part::kTable) return node_->engine().table().Find(peer.id())->responsive;
    if (part == Part::kDiscv4) return discv4_->table().Find(peer.id())->responsive;
    if (part == Part::kMonitor) return !monitor_->uptime().Find(peer.id())->silent;
    return node_->engine().pool().Find(peer.id())->listed;
  }

  // Loses each packet between the node and an endpoint for which `lost` holds.
  void Lose(std::function<bool(const Endpoint&)> lost) {
    network_.tap = [this, lost = std::move(lost)](const sim::Datagram& each) {
      const auto& own = node_->options.endpoints;
      if (std::ranges::count(own, each.from) != 0) return !lost(each.to);
      return std::ranges::count(own, each.to) == 0 || !lost(each.from);
    };
  }

  sim::Network network_;
  sim::Host* node_ = nullptr;
  std::vector<sim::Host*> peers_;
  std::vector<sim::Host*> ipv4_;
  std::vector<sim::Host*> ipv6_;
  std::vector<sim::Host*> lan_;

 private:
  static dht::discv4::Service& AttachDiscv4(sim::Host& host) {
    return host.Attach(std::make_shared<dht::discv4::Service>(host.engine(), *host.options.key,
                                                              NodeOptions().discv4_rate));
  }

  void AddPeer(std::vector<sim::Host*>& group, const std::string& endpoint) {
    sim::Host& peer =
        network_.Add({.config = {.maintain_table = false}, .endpoints = {At(endpoint)}});
    if (discv4_ != nullptr) AttachDiscv4(peer);
    group.push_back(&peer);
    peers_.push_back(&peer);
  }

  dht::discv4::Service* discv4_ = nullptr;
  dht::Monitor* monitor_ = nullptr;
};

// Each part runs alone, so that it has no help from the others.
class Liveness : public Node, public testing::TestWithParam<Part> {
 protected:
  void SetUp() override { Start(std::array{GetParam()}); }

  // Fails at the first moment that a live peer is gone, even if it would come back.
  void KeepsTheLiveFor(Duration time) {
    const sim::Host* lost = nullptr;
    network_.clock().RunUntil(
        [&] {
          for (const sim::Host* peer : peers_) {
            if (peer->alive() && !Holds(GetParam(), *peer)) lost = peer;
          }
          return lost != nullptr;
        },
        time);
    ASSERT_EQ(lost, nullptr) << lost->endpoint().ToString();
  }

  // It outlasts the most misses that any part allows, while one peer answers all the time.
  void KeepsTheLiveForHoursBeside(const sim::Host& talkative) {
    for (Duration time{}; time < 4h && !HasFailure(); time += 2s) {
      node_->engine().client().Ping(talkative.contact(), {}, [](const dht::PingResult&) {});
      KeepsTheLiveFor(2s);
    }
  }

  void ExpectServesTheLiveAloneOnceMended() {
    network_.tap = nullptr;
    KeepsTheLiveFor(kTimeToDrop);
    for (const sim::Host* peer : peers_) {
      EXPECT_EQ(Holds(GetParam(), *peer), peer->alive()) << peer->endpoint().ToString();
      EXPECT_EQ(Serves(GetParam(), *peer), peer->alive()) << peer->endpoint().ToString();
    }
  }
};

TEST_P(Liveness, TotalLoss) {
  Lose([](const Endpoint&) { return true; });
  ipv4_[0]->Stop();
  KeepsTheLiveFor(2h);
  ExpectServesTheLiveAloneOnceMended();
}

TEST_P(Liveness, OneFamilyDown) {
  Lose([](const Endpoint& other) { return !other.ip.is_v4(); });
  ipv4_[0]->Stop();
  ipv6_[0]->Stop();
  KeepsTheLiveForHoursBeside(*ipv4_[1]);
  EXPECT_FALSE(Holds(GetParam(), *ipv4_[0]));
  ExpectServesTheLiveAloneOnceMended();
}

TEST_P(Liveness, TheUplinkDownBesideALanPeer) {
  Lose([](const Endpoint& other) { return dht::ScopeOf(other.ip) == dht::Scope::kPublic; });
  lan_[0]->Stop();
  ipv4_[0]->Stop();
  KeepsTheLiveForHoursBeside(*lan_[1]);
  EXPECT_FALSE(Holds(GetParam(), *lan_[0]));
  ExpectServesTheLiveAloneOnceMended();
}

TEST_P(Liveness, SuddenLossOfHalfThePackets) {
  Lose([&](const Endpoint&) { return network_.random().Fraction() < 0.5; });
  ipv4_[0]->Stop();
  KeepsTheLiveFor(2h);
  EXPECT_FALSE(Holds(GetParam(), *ipv4_[0]));
  ExpectServesTheLiveAloneOnceMended();
}

// First there is no room for a request. Then, for nine seconds in ten, replies also wait beyond
// their timeout.
TEST_P(Liveness, OurOwnOverload) {
  node_->engine().requests().set_capacity(0);
  KeepsTheLiveFor(30min);
  for (const sim::Host* peer : peers_) EXPECT_TRUE(Serves(GetParam(), *peer));
  ipv4_[0]->Stop();
  for (int round = 0; round < 360 && !HasFailure(); ++round) {
    node_->engine().requests().set_capacity(0);
    node_->extra_delay = 1500ms;
    KeepsTheLiveFor(9s);
    node_->engine().requests().set_capacity(dht::Config().max_requests);
    node_->extra_delay = {};
    KeepsTheLiveFor(1s);
  }
  ExpectServesTheLiveAloneOnceMended();
}

std::string NameOf(const testing::TestParamInfo<Part>& part) {
  return std::array{"Table", "Discv4", "Pool", "Monitor"}[part.index];
}

INSTANTIATE_TEST_SUITE_P(Each, Liveness, testing::ValuesIn(kParts), NameOf);

class AllParts : public Node, public testing::Test {};

TEST_F(AllParts, WhatOneLearnsOfADeathAllKnowWithinSeconds) {
  Start(kParts);
  for (sim::Host* peer : {ipv4_[0], ipv4_[1], ipv6_[0], ipv6_[1]}) {
    peer->Stop();
    const auto serves = [&](Part part) { return Serves(part, *peer); };
    ASSERT_TRUE(network_.clock().RunUntil([&] { return !std::ranges::all_of(kParts, serves); },
                                          kTimeToDrop));
    network_.clock().RunFor(5s);
    for (const Part part : {Part::kTable, Part::kDiscv4, Part::kPool}) EXPECT_FALSE(serves(part));
    // The monitor and the pool allow a minute for a restart.
    network_.clock().RunFor(90s);
    for (const Part part : kParts) EXPECT_FALSE(Holds(part, *peer));
  }
}

}  // namespace
}  // namespace kadgate::test
