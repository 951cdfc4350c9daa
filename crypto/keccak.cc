#include "crypto/keccak.h"

#include <bit>

namespace kadgate::crypto {
namespace {

using State = std::array<uint64_t, 25>;  // Lane (x, y) is at x + 5y.

constexpr size_t kRate = 136;
constexpr int kRounds = 24;

// FIPS 202, 3.2.5: the round constants come from an 8-bit shift register.
constexpr std::array<uint64_t, kRounds> kRoundConstants = [] {
  std::array<uint64_t, kRounds> constants{};
  unsigned shift_register = 1;
  for (uint64_t& constant : constants) {
    for (int j = 0; j < 7; ++j) {
      if (shift_register & 1) constant |= uint64_t{1} << ((1 << j) - 1);
      shift_register = (shift_register << 1) ^ ((shift_register & 0x80) ? 0x171 : 0);
    }
  }
  return constants;
}();

// FIPS 202, 3.2.2: how far each lane is rotated.
constexpr std::array<int, 25> kRotations = [] {
  std::array<int, 25> rotations{};
  for (int t = 0, x = 1, y = 0; t < 24; ++t) {
    rotations[x + 5 * y] = (t + 1) * (t + 2) / 2 % 64;
    const int next_y = (2 * x + 3 * y) % 5;
    x = y;
    y = next_y;
  }
  return rotations;
}();

// Unrolled, every index and rotation is a constant, and the lanes stay in registers.
void Permute(State& state) {
  State a = state;
  for (uint64_t round_constant : kRoundConstants) {
    std::array<uint64_t, 5> parity;
#pragma GCC unroll 5
    for (int x = 0; x < 5; ++x) parity[x] = a[x] ^ a[x + 5] ^ a[x + 10] ^ a[x + 15] ^ a[x + 20];
    State b;
#pragma GCC unroll 25
    for (int i = 0; i < 25; ++i) {
      const int x = i % 5;
      const int y = i / 5;
      const uint64_t theta = parity[(x + 4) % 5] ^ std::rotl(parity[(x + 1) % 5], 1);
      b[y + 5 * ((2 * x + 3 * y) % 5)] = std::rotl(a[i] ^ theta, kRotations[i]);
    }
#pragma GCC unroll 25
    for (int i = 0; i < 25; ++i) {
      const int row = i - i % 5;
      a[i] = b[i] ^ (~b[row + (i + 1) % 5] & b[row + (i + 2) % 5]);
    }
    a[0] ^= round_constant;
  }
  state = a;
}

void Absorb(State& state, size_t offset, uint8_t byte) {
  state[offset / 8] ^= uint64_t{byte} << (8 * (offset % 8));
}

}  // namespace

Hash KeccakSponge(std::initializer_list<ByteView> parts, uint8_t padding) {
  State state{};
  size_t offset = 0;
  for (ByteView part : parts) {
    for (uint8_t byte : part) {
      Absorb(state, offset, byte);
      if (++offset == kRate) {
        Permute(state);
        offset = 0;
      }
    }
  }
  Absorb(state, offset, padding);
  Absorb(state, kRate - 1, 0x80);
  Permute(state);
  Hash hash;
  for (size_t i = 0; i < hash.size(); ++i) {
    hash[i] = static_cast<uint8_t>(state[i / 8] >> (8 * (i % 8)));
  }
  return hash;
}

Hash Keccak256(std::initializer_list<ByteView> parts) { return KeccakSponge(parts, 0x01); }

}  // namespace kadgate::crypto
