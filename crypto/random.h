// Sources of randomness.

#ifndef KADGATE_CRYPTO_RANDOM_H_
#define KADGATE_CRYPTO_RANDOM_H_

#include "base/bytes.h"

namespace kadgate::crypto {

// Hands out random bytes from a buffer, since one call to a generator costs as much as encrypting
// a packet. Not thread-safe, and not to be used on both sides of a fork().
class Random {
 public:
  Random() = default;
  Random(const Random&) = delete;
  Random& operator=(const Random&) = delete;
  virtual ~Random() = default;

  void Fill(std::span<uint8_t> out);

  template <size_t N>
  ByteArray<N> Array() {
    ByteArray<N> array;
    Fill(array);
    return array;
  }

  uint64_t Next() { return LoadBigEndian(Array<8>()); }

  // In [0, bound), for a bound far below 2^64.
  uint64_t Below(uint64_t bound) { return Next() % bound; }

  // In [0, 1).
  double Fraction() { return static_cast<double>(Next() >> 11) * 0x1p-53; }

 private:
  virtual void Generate(std::span<uint8_t> out) = 0;

  ByteArray<2048> buffer_{};
  size_t left_ = 0;
};

// OpenSSL's generator, which the operating system seeds.
class SystemRandom final : public Random {
 private:
  void Generate(std::span<uint8_t> out) override;
};

}  // namespace kadgate::crypto

#endif  // KADGATE_CRYPTO_RANDOM_H_
