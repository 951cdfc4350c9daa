// PSYC packets and uniforms, and circuits with TLS and without.

#include "auth_plugins/psyc/packet.h"
#include "auth_plugins/psyc/uniform.h"
#include "tests/fuzz/plugin_driver.h"

namespace kadgate::fuzz {
namespace {

enum Mode : uint8_t { kPlainAccept = PluginDriver::kModes, kPlainDial, kUniform, kPacket };

PluginDriver& Driver() {
  static PluginDriver driver("Psyc", "node1.example");
  return driver;
}

PluginDriver& PlainDriver() {
  static PluginDriver driver("Psyc", "node1.example");
  driver.options = "uniform=psyc://a.example/,verify=dns,allow=*.example";
  return driver;
}

std::vector<psyc::Packet> Parse(std::string_view text, size_t step) {
  psyc::Parser parser;
  std::vector<psyc::Packet> packets;
  for (size_t at = 0; at < text.size(); at += step) {
    for (std::string_view input = text.substr(at, step); !input.empty();) {
      const auto next = parser.Next(input);
      if (!next.ok()) return packets;
      if (*next) packets.push_back(**next);
    }
  }
  return packets;
}

void ReadPackets(std::string_view text) {
  const std::vector<psyc::Packet> packets = Parse(text, text.size());
  Expect(packets == Parse(text, 1), "parsing the same however the bytes are split");
  for (const psyc::Packet& packet : packets) {
    const auto rendered = psyc::Render(packet);
    if (rendered.ok()) Expect(Parse(*rendered, 7) == std::vector{packet}, "a round trip");
  }
}

}  // namespace

void Run(uint8_t mode, ByteView data) {
  if (mode < kPlainAccept) return Driver().Run(mode, data);
  if (mode < kUniform) return PlainDriver().Run(mode - kPlainAccept, data);
  if (mode > kUniform) return ReadPackets(AsText(data));
  if (const auto uniform = psyc::Uniform::Parse(AsText(data))) uniform->DialablePort();
  psyc::NameCovers(AsText(data), psyc::CanonicalHost(AsText(data)).value_or("a.example"));
}

std::vector<Bytes> Seeds() {
  const std::string request =
      "|\n:_tag\t1\n\n:_uniform_source\tpsyc://b.example/\n:_uniform_target\tpsyc://a.example/\n"
      "_request_authorization\n|\n";
  std::vector<Bytes> seeds = Driver().Seeds();
  for (uint8_t mode : {kPlainAccept, kPlainDial, kPacket})
    seeds.push_back(Input(mode, AsBytes(request)));
  seeds.push_back(Input(kPacket, AsBytes(":_target\tx\n20\n:_a 3\t\n|\n\n_m\ndata|\n\n|\n")));
  seeds.push_back(Input(kUniform, AsBytes("psyc://a.example:-4404c/~b#c")));
  return seeds;
}

}  // namespace kadgate::fuzz
