// The Erlang handshake in both roles, EPMD's replies, and the terms of a ping.

#include "auth_plugins/erlang/ping.h"
#include "tests/fuzz/plugin_driver.h"

namespace kadgate::fuzz {
namespace {

constexpr uint8_t kPing = PluginDriver::kModes;

PluginDriver& Driver() {
  static PluginDriver driver("Erlang", "real@127.0.0.1");
  return driver;
}

Bytes Captured(const std::string& pointer) {
  return test::Hex(
      test::JsonAt(test::SourcePath("tests/auth_plugins/erlang/vectors.json"), pointer));
}

}  // namespace

void Run(uint8_t mode, ByteView data) {
  if (mode < kPing) return Driver().Run(mode, data);
  auth::erlang::AnswerPing(data);
}

std::vector<Bytes> Seeds() {
  std::vector<Bytes> seeds = Driver().Seeds();
  seeds.push_back(Input(PluginDriver::kLocate, Captured("/epmd/port_please2_found/response")));
  const Bytes call = Captured("/node_initiates_and_pings/frames/6/hex");
  seeds.push_back(Input(kPing, ByteView(call).subspan(4)));
  return seeds;
}

}  // namespace kadgate::fuzz
