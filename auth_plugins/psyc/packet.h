// PSYC packets: their parser and their renderer.

#ifndef KADGATE_AUTH_PLUGINS_PSYC_PACKET_H_
#define KADGATE_AUTH_PLUGINS_PSYC_PACKET_H_

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "absl/status/statusor.h"

namespace kadgate::psyc {

// An authorization takes some 150 bytes and three modifiers. Packets do not nest: lists and
// dictionaries are opaque values here.
inline constexpr size_t kMaxPacketSize = 16 << 10;
inline constexpr size_t kMaxModifiers = 64;

struct Modifier {
  char op = ':';
  std::string name;
  std::string value;

  bool operator==(const Modifier&) const = default;
};

// With no field set, this is the greeting.
struct Packet {
  std::vector<Modifier> routing;
  char state = 0;  // '=' resets the state, '?' asks for it.
  std::vector<Modifier> entity;
  std::string method;
  std::string data;

  bool operator==(const Packet&) const = default;
};

// The value of the last modifier that sets `name`.
std::optional<std::string> Find(const std::vector<Modifier>& modifiers, std::string_view name);

// Fails on what the syntax cannot carry: a bad name or operator, a line feed in a routing value,
// data without a method.
absl::StatusOr<std::string> Render(const Packet& packet);

// Looks at each byte once, so the result cannot depend on how the stream was split, and an error
// comes with the first byte that is wrong.
class Parser {
 public:
  // Consumes `input` up to the end of the first packet and returns that, or all of it and returns
  // nothing. An error is final.
  absl::StatusOr<std::optional<Packet>> Next(std::string_view& input);

 private:
  enum class State {
    kLineStart,
    kName,
    kValue,
    kValueLength,
    kBinaryValue,
    kContentLength,
    kMethod,
    kData,
    kCountedData,
    kBar,
    kFinalLineFeed,
    kComplete,
  };

  // Each takes one byte and returns what is wrong with it, or null.
  const char* Step(char c);
  const char* StartLine(char c);
  const char* ReadName(char c);
  const char* ReadLength(char c);
  const char* ReadMethod(char c);
  const char* ReadData(char c);
  const char* EndModifier();

  State state_ = State::kLineStart;
  Packet packet_;
  Modifier modifier_;
  bool in_content_ = false;
  std::optional<size_t> content_left_;  // If the packet states its content's length.
  std::optional<size_t> length_;        // The last length on this line.
  size_t size_ = 0;
  const char* error_ = nullptr;
};

}  // namespace kadgate::psyc

#endif  // KADGATE_AUTH_PLUGINS_PSYC_PACKET_H_
