// A program of its own, because it replaces the allocator.

#include <gtest/gtest.h>
#include <openssl/crypto.h>

#include "tests/dht/support/puppet.h"

namespace {

size_t allocations = 0;

void* Allocate(size_t size, const char* /*file*/ = nullptr, int /*line*/ = 0) {
  ++allocations;
  return std::malloc(size);
}

const bool counts_openssl = CRYPTO_set_mem_functions(Allocate, nullptr, nullptr) == 1;

}  // namespace

void* operator new(size_t size) { return Allocate(size); }
void* operator new(size_t size, const std::nothrow_t& /*tag*/) noexcept { return Allocate(size); }
void operator delete(void* block) noexcept { std::free(block); }
void operator delete(void* block, size_t /*size*/) noexcept { std::free(block); }

namespace kadgate::test {
namespace {

struct CountingSink final : dht::DatagramSink {
  void Send(const Endpoint& /*to*/, ByteView /*datagram*/) override { ++sent; }

  size_t sent = 0;
};

class Allocation : public testing::TestWithParam<bool> {};
INSTANTIATE_TEST_SUITE_P(WithAPool, Allocation, testing::Bool());

TEST_P(Allocation, NoneForRequestsInOpenSessionsOrForJunk) {
  ASSERT_TRUE(counts_openssl);
  sim::Network network;
  for (int i = 0; i < 60; ++i) {
    // In shared prefixes, whose members take turns.
    const Endpoint at = At("20." + std::to_string(i % 20) + "." + std::to_string(i) + ".1:9000");
    network.Add({.config = {.maintain_table = false}, .endpoints = {at}});
  }
  network.FillTables();
  sim::Host& server = network.Add();
  network.FillTables();

  if (GetParam()) {
    const auto everyone = [](const Record&) { return 1; };
    ASSERT_TRUE(server.engine().pool_keeper().Configure({.groups_of = everyone}).ok());
    network.clock().RunFor(seconds(10));
    ASSERT_GT(server.engine().pool().size(), 50);
  }

  std::vector<sim::Datagram> requests = {{At("11.0.0.1"), server.endpoint(), Bytes(100, 1)}};
  for (int i : {0, 1}) Ping(network, *network.hosts()[i], server.contact());
  network.clock().RunFor(seconds(1));
  network.tap = [&](sim::Datagram& datagram) {
    requests.push_back(datagram);
    return false;
  };
  network.hosts()[0]->engine().client().Ping(server.contact(), {}, [](const auto&) {});
  network.hosts()[1]->engine().client().FindNode(server.contact(), {256, 255}, {},
                                                 [](const auto&) {});

  CountingSink sink;
  server.engine().sessions().set_sink(sink);
  const auto serve = [&] {
    for (const sim::Datagram& each : requests) server.engine().Receive(each.from, each.payload);
  };
  serve();
  const size_t before = allocations;
  for (int i = 0; i < 100; ++i) serve();
  EXPECT_EQ(allocations, before);
  EXPECT_GT(before, 0);
  EXPECT_GE(sink.sent, 300);  // A PONG, and NODES in two packets or more.
}

}  // namespace
}  // namespace kadgate::test
