// A discv4 server in the simulator, and ways to talk to it.

#ifndef KADGATE_TESTS_DHT_DISCV4_FIXTURE_H_
#define KADGATE_TESTS_DHT_DISCV4_FIXTURE_H_

#include <gtest/gtest.h>

#include "bench/sim/chains.h"
#include "dht/discv4/service.h"
#include "tests/dht/support/puppet.h"

namespace kadgate::test {

namespace v4 = wire::discv4;
using dht::discv4::Refusal;
using dht::discv4::Service;
using v4::Type;

struct Speaker {
  wire::Enode enode() const { return wire::Enode::Of(host.record()).value(); }
  bool Has(const Speaker& other) const { return service.table().Find(other.host.id()) != nullptr; }

  sim::Host& host;
  Service& service;
};

class Discv4 : public sim::Chains, public testing::Test {
 protected:
  Discv4() {
    bootnode.engine().pool_keeper().Configure({}).IgnoreError();
    network.tap = [this](const sim::Datagram& datagram) {
      if (heard_.contains(datagram.to)) heard_[datagram.to].push_back(datagram.payload);
      return true;
    };
  }

  Speaker Attach(sim::Host& host) {
    return {host, host.Attach(std::make_shared<Service>(host.engine(), *host.options.key,
                                                        NodeOptions().discv4_rate))};
  }

  // It keeps no discv5 table.
  Speaker Join(uint8_t chain = 9, const std::string& endpoint = "") {
    sim::HostOptions options;
    if (!endpoint.empty()) options.endpoints = {At(endpoint)};
    const Speaker speaker = Attach(AddQuiet(chain, options));
    speaker.service.Join({server_.enode()});
    RunFor(milliseconds(200));
    return speaker;
  }

  // Sends one packet to the server, and returns what comes back.
  std::vector<Bytes> Exchange(const Endpoint& from, const crypto::PrivateKey& key, Type type,
                              const wire::RlpWriter& items, Duration wait = milliseconds(100)) {
    heard_[from].clear();
    network.Send({from, bootnode.endpoint(), v4::Seal(key, type, items)});
    RunFor(wait);
    return heard_[from];
  }

  uint64_t Soon() { return network.clock().unix_ms() / 1000 + 20; }
  wire::RlpWriter PingFrom(const Endpoint& from) { return v4::PingItems(from, 0, {}, Soon(), 0); }

  void Prove(const Endpoint& from, const crypto::PrivateKey& key) {
    const Bytes ping = Exchange(from, key, Type::kPing, PingFrom(from)).at(1);
    Exchange(from, key, Type::kPong, v4::PongItems({}, 0, ByteView(ping).first(32), Soon(), 0));
  }

  std::vector<wire::Enode> NeighboursFor(const Endpoint& from, const crypto::PrivateKey& key,
                                         const wire::KeyCoordinates& target = {}) {
    std::vector<wire::Enode> nodes;
    for (const Bytes& reply :
         Exchange(from, key, Type::kFindNode, v4::FindNodeItems(target, Soon()))) {
      const auto packet = v4::Packet::Parse(reply).value();
      if (packet.type == Type::kNeighbours)
        std::ranges::copy(packet.Neighbours(), std::back_inserter(nodes));
    }
    return nodes;
  }

  crypto::PrivateKey NewKey() { return crypto::PrivateKey::Generate(network.random()); }

  Speaker server_ = Attach(bootnode);
  const crypto::PrivateKey key_ = NewKey();
  const Endpoint asker_ = At("9.9.9.9:30303");
  std::map<Endpoint, std::vector<Bytes>> heard_;
};

}  // namespace kadgate::test

#endif  // KADGATE_TESTS_DHT_DISCV4_FIXTURE_H_
