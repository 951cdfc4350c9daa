#include <gtest/gtest.h>

#include "io/loop_scheduler.h"
#include "io/udp_transport.h"

namespace kadgate::io {
namespace {

// Runs of equal sizes are sent as one buffer, and a refused datagram must not hold up the rest.
TEST(UdpTransport, DeliversEachDatagramWholeAndInOrderWhateverTheSizes) {
  for (const char* address : {"127.0.0.1:0", "[::1]:0"}) {
    uv_loop_t loop;
    uv_loop_init(&loop);
    {
      LoopScheduler scheduler(&loop);
      const auto open = [&] {
        return UdpTransport::Open(&loop, scheduler, {*Endpoint::Parse(address)}).value();
      };
      const auto sender = open();
      const std::array receivers = {open(), open()};
      std::array<std::vector<Bytes>, 2> sent;
      std::array<std::vector<Bytes>, 2> received;
      for (size_t i : {0, 1}) {
        receivers[i]->Start([&, i](const Endpoint&, ByteView datagram, const IpAddress&) {
          received[i].emplace_back(datagram.begin(), datagram.end());
          if (received == sent) uv_stop(&loop);
        });
      }
      constexpr std::array<size_t, 9> kSizes = {1280, 1280, 1280, 700, 700, 63, 900, 901, 1};
      for (uint8_t n = 0; n < 60; ++n) {
        const size_t to = n / 7 % 2;
        sender->Send(receivers[to]->bound()[0], sent[to].emplace_back(kSizes[n % 9], n));
        if (n == 20) sender->Send({receivers[0]->bound()[0].ip, 0}, Bytes(10));
      }
      scheduler.Post(std::chrono::seconds(30), [&] { uv_stop(&loop); });
      uv_run(&loop, UV_RUN_DEFAULT);
      EXPECT_EQ(received, sent) << address;
    }
    uv_run(&loop, UV_RUN_DEFAULT);
    EXPECT_EQ(uv_loop_close(&loop), 0);
  }
}

}  // namespace
}  // namespace kadgate::io
