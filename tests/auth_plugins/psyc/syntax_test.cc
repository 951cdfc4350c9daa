// Packets and uniforms, against what libpsyc made of the same bytes.

#include <gtest/gtest.h>

#include <random>

#include "auth_plugins/psyc/packet.h"
#include "auth_plugins/psyc/uniform.h"
#include "tests/support/files.h"

namespace kadgate::psyc {
namespace {

constexpr int kPacketVectors = 28;
constexpr int kUniformVectors = 15;

std::string Vector(const char* list, int index, const std::string& field) {
  return test::JsonAt(test::SourcePath("tests/auth_plugins/psyc/psyc-vectors.json"),
                      std::string("/") + list + "/" + std::to_string(index) + "/" + field);
}

std::string PacketBytes(int index) {
  return std::string(AsText(test::Hex(Vector("packets", index, "hex"))));
}

// As the vectors write them.
std::string Describe(const std::vector<Modifier>& modifiers) {
  std::string text;
  for (const auto& [op, name, value] : modifiers) {
    text += std::string(text.empty() ? "" : ",") + R"({"name":")" + name + R"(","op":")" + op +
            R"(","value_hex":")" + ToHex(AsBytes(value)) + "\"}";
  }
  return "[" + text + "]";
}

struct Parsed {
  std::string result = "incomplete";
  std::vector<Packet> packets;

  bool operator==(const Parsed&) const = default;
};

// `cuts` are the offsets at which the stream is split.
Parsed Parse(std::string_view bytes, std::vector<size_t> cuts = {}) {
  Parser parser;
  Parsed parsed;
  cuts.push_back(bytes.size());
  size_t start = 0;
  for (const size_t cut : cuts) {
    for (std::string_view piece = bytes.substr(start, cut - start); !piece.empty();) {
      const auto next = parser.Next(piece);
      if (!next.ok()) return {"error", parsed.packets};
      const std::optional<Packet>& packet = *next;
      parsed.result = packet ? "complete" : "incomplete";
      if (packet) parsed.packets.push_back(*packet);
    }
    start = cut;
  }
  return parsed;
}

TEST(PsycPacket, EveryVectorGivesItsStatedResult) {
  EXPECT_ANY_THROW(Vector("packets", kPacketVectors, "name"));
  for (int i = 0; i < kPacketVectors; ++i) {
    SCOPED_TRACE(Vector("packets", i, "name"));
    const Parsed parsed = Parse(PacketBytes(i));
    ASSERT_EQ(parsed.result, Vector("packets", i, "result"));
    if (parsed.result != "complete") continue;
    ASSERT_EQ(parsed.packets.size(), 1);
    const Packet& packet = parsed.packets.front();
    EXPECT_EQ(Describe(packet.routing), Vector("packets", i, "routing"));
    EXPECT_EQ(Describe(packet.entity), Vector("packets", i, "entity"));
    EXPECT_EQ(packet.state != 0 ? std::string(1, packet.state) : "null",
              Vector("packets", i, "state"));
    EXPECT_EQ(packet.method, Vector("packets", i, "method"));
    EXPECT_EQ(ToHex(AsBytes(packet.data)), Vector("packets", i, "data_hex"));
  }
}

TEST(PsycPacket, NoSplitOfAVectorChangesItsResult) {
  for (int i = 0; i < kPacketVectors; ++i) {
    const std::string bytes = PacketBytes(i);
    const Parsed whole = Parse(bytes);
    std::vector<size_t> every_byte;
    for (size_t first = 0; first <= bytes.size(); ++first) {
      every_byte.push_back(first);
      for (size_t second = first; second <= bytes.size(); ++second) {
        ASSERT_TRUE(Parse(bytes, {first, second}) == whole) << i << ": " << first << " " << second;
      }
    }
    EXPECT_TRUE(Parse(bytes, every_byte) == whole) << i;
  }
}

TEST(PsycPacket, RendersTheSameBytesAsLibpsyc) {
  int rendered = 0;
  for (int i = 0; i < kPacketVectors; ++i) {
    if (!Vector("packets", i, "name").ends_with("rendered by libpsyc")) continue;
    EXPECT_EQ(Render(Parse(PacketBytes(i)).packets.at(0)).value(), PacketBytes(i));
    ++rendered;
  }
  EXPECT_EQ(rendered, 4);
  EXPECT_EQ(Render({}).value(), "|\n");
}

TEST(PsycPacket, AStreamOfRandomPacketsSurvivesRendering) {
  std::mt19937 random(1);
  const auto text = [&](std::string_view alphabet, size_t min_size) {
    std::string made(min_size + random() % 12, 0);
    for (char& c : made) c = alphabet[random() % alphabet.size()];
    return made;
  };
  const std::string_view any("|\n|\n\t 1:=\0", 10);
  std::vector<Packet> packets(2000);
  std::string stream;
  for (Packet& packet : packets) {
    for (int n = random() % 3; n > 0; --n) {
      packet.routing.push_back({text(":=+-?@!", 1)[0], text("_a1", 1), text("|\t 1", 0)});
    }
    for (int n = random() % 3; n > 0; --n) {
      packet.entity.push_back({text(":=+-?@!", 1)[0], text("_a1", 1), text(any, 0)});
    }
    packet.state = text({"\0\0=?", 4}, 1)[0];
    packet.method = text("_a1", 0);
    if (!packet.method.empty()) packet.data = text(any, 0);
    stream += Render(packet).value();
  }
  EXPECT_TRUE(Parse(stream) == (Parsed{"complete", packets}));
}

TEST(PsycPacket, WhatTheSyntaxCannotCarryIsNotRendered) {
  EXPECT_FALSE(Render({.routing = {{':', "_tag", "a\n_injected"}}}).ok());
  EXPECT_FALSE(Render({.entity = {{':', "_a b", ""}}}).ok());
  EXPECT_FALSE(Render({.entity = {{'*', "_a", ""}}}).ok());
  EXPECT_FALSE(Render({.method = "_m-x"}).ok());
  EXPECT_FALSE(Render({.data = "no method"}).ok());
}

TEST(PsycPacket, LimitsAreEnforcedAtOnce) {
  EXPECT_EQ(Parse("16385").result, "error");
  EXPECT_EQ(Parse("\n:_v 18446744073709551617").result, "error");
  const std::string largest = "\n_m\n" + std::string(kMaxPacketSize - 7, 'x') + "\n|\n";
  EXPECT_EQ(Parse(largest + largest).packets.size(), 2);
  EXPECT_EQ(Parse("\n_m\n" + std::string(kMaxPacketSize - 3, 'x')).result, "error");
  std::string modifiers;
  for (size_t i = 0; i < kMaxModifiers; ++i) modifiers += ":_a\t\n";
  EXPECT_EQ(Parse(modifiers + "|\n").result, "complete");
  EXPECT_EQ(Parse(modifiers + "\n:_a\t\n").result, "error");
}

TEST(PsycUniform, EveryVectorGivesItsStatedResult) {
  EXPECT_ANY_THROW(Vector("uniforms", kUniformVectors, "uniform"));
  for (int i = 0; i < kUniformVectors; ++i) {
    const auto field = [i](const char* name) { return Vector("uniforms", i, name); };
    SCOPED_TRACE(field("uniform"));
    const auto uniform = Uniform::Parse(field("uniform"));
    ASSERT_EQ(uniform.has_value(), field("valid") == "true");
    if (!uniform) continue;
    EXPECT_EQ(uniform->host, field("host"));
    EXPECT_EQ(uniform->port, field("port"));
    EXPECT_EQ(uniform->transport, field("transport"));
    EXPECT_EQ(uniform->resource, field("resource"));
    EXPECT_EQ(uniform->channel, field("channel"));
    EXPECT_EQ(uniform->root, field("root"));
  }
}

TEST(PsycUniform, OnlyAPortInRangeCanBeDialled) {
  EXPECT_EQ(Uniform{.port = "65535"}.DialablePort(), 65535);
  for (const char* port : {"", "0", "-51234", "99999"}) {
    EXPECT_FALSE(Uniform{.port = port}.DialablePort()) << port;
  }
}

TEST(PsycUniform, AWildcardCoversOneLabel) {
  EXPECT_TRUE(NameCovers("A.Example", "a.example"));
  EXPECT_TRUE(NameCovers("*.example", "a.example"));
  EXPECT_FALSE(NameCovers("*.example", "example"));
  EXPECT_FALSE(NameCovers("*.example", "a.b.example"));
  EXPECT_FALSE(NameCovers("a*.example", "ab.example"));
  EXPECT_FALSE(NameCovers({"a.example\0.evil", 15}, "a.example"));
  EXPECT_FALSE(NameCovers("", ""));
}

}  // namespace
}  // namespace kadgate::psyc
