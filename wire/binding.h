// What the gate asks a plug-in to prove or judge, and its answer. See kadgate/plugin.h.

#ifndef KADGATE_WIRE_BINDING_H_
#define KADGATE_WIRE_BINDING_H_

#include <array>
#include <string>

#include "kadgate/bytes.h"

namespace kadgate::wire {

struct Binding {
  std::string principal;
  std::string verifier;
  Bytes statement;
  Bytes proof;
  Bytes evidence;
};

struct Verdict {
  bool passed = false;
  int64_t expires_ms = 0;  // Unix time, or 0.
  std::string reason;      // Always a valid name.
  std::string detail;      // Escaped.
};

// An issuer's word on who is no longer a member.
struct Notice {
  std::array<uint8_t, 32> series{};
  std::array<uint8_t, 32> rank{};  // The highest of a series replaces the others.
  Bytes bytes;
};

}  // namespace kadgate::wire

#endif  // KADGATE_WIRE_BINDING_H_
