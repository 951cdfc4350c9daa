// A node with a table and a pool, among peers that only answer.

#ifndef KADGATE_TESTS_DHT_LIVENESS_NEIGHBOURHOOD_H_
#define KADGATE_TESTS_DHT_LIVENESS_NEIGHBOURHOOD_H_

#include <gtest/gtest.h>

#include "tests/dht/support/puppet.h"

namespace kadgate::test {

inline const PoolOptions kKeepAll = {.groups_of = [](const Record&) { return uint8_t{1}; }};

class Neighbourhood : public testing::Test {
 protected:
  Neighbourhood() { EXPECT_TRUE(engine().pool_keeper().Configure(kKeepAll).ok()); }

  dht::Engine& engine() { return node_.engine(); }
  void RunFor(Duration time) { network_.clock().RunFor(time); }

  // Without an endpoint, it has a public subnet to itself.
  sim::Host& Meet(const std::string& endpoint = "") {
    sim::HostOptions options{.config = {.maintain_table = false}};
    if (!endpoint.empty()) options.endpoints = {At(endpoint)};
    sim::Host& peer = network_.Add(options);
    engine().client().Ping(peer.contact(), {}, [](const dht::PingResult&) {});
    RunFor(milliseconds(200));
    return peer;
  }

  void MeetMany(int count) {
    for (int i = 0; i < count; ++i) Meet();
  }

  std::vector<std::string> log_;
  sim::Network network_;
  sim::Host& node_ =
      network_.Add({.endpoints = {At("12.0.0.1:9000")},
                    .log = [this](LogLevel, std::string_view line) { log_.emplace_back(line); }});
};

}  // namespace kadgate::test

#endif  // KADGATE_TESTS_DHT_LIVENESS_NEIGHBOURHOOD_H_
