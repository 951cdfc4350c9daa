// Conversions between bytes, text and hex.

#ifndef KADGATE_BASE_BYTES_H_
#define KADGATE_BASE_BYTES_H_

#include <algorithm>
#include <array>
#include <optional>
#include <string>
#include <string_view>

#include "kadgate/bytes.h"

namespace kadgate {

template <size_t N>
using ByteArray = std::array<uint8_t, N>;

inline ByteView AsBytes(std::string_view text) {
  return {reinterpret_cast<const uint8_t*>(text.data()), text.size()};
}

inline std::string_view AsText(ByteView bytes) {
  return {reinterpret_cast<const char*>(bytes.data()), bytes.size()};
}

inline Bytes ToBytes(ByteView bytes) { return {bytes.begin(), bytes.end()}; }

inline bool Equal(ByteView a, ByteView b) { return AsText(a) == AsText(b); }

// The first N bytes of `bytes`, which must hold that many.
template <size_t N>
ByteArray<N> ToArray(ByteView bytes) {
  ByteArray<N> array;
  std::copy_n(bytes.begin(), N, array.begin());
  return array;
}

// The unsigned big-endian number in at most eight bytes.
inline uint64_t LoadBigEndian(ByteView bytes) {
  uint64_t value = 0;
  for (uint8_t byte : bytes) value = value << 8 | byte;
  return value;
}

// Fills `out` with the low bytes of `value`.
inline void StoreBigEndian(uint64_t value, std::span<uint8_t> out) {
  for (size_t i = out.size(); i-- > 0; value >>= 8) out[i] = static_cast<uint8_t>(value);
}

// Lower case, without a prefix.
std::string ToHex(ByteView bytes);

// Takes either case, with or without "0x".
std::optional<Bytes> FromHex(std::string_view hex);

// Makes a peer's text safe for a log or a terminal: all but printable ASCII becomes \xNN.
std::string Printable(std::string_view text);

}  // namespace kadgate

#endif  // KADGATE_BASE_BYTES_H_
