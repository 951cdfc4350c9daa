#include "crypto/random.h"

#include <openssl/rand.h>

#include <cstring>

#include "base/check.h"

namespace kadgate::crypto {

void Random::Fill(std::span<uint8_t> out) {
  while (!out.empty()) {
    if (left_ == 0) {
      Generate(buffer_);
      left_ = buffer_.size();
    }
    const size_t count = std::min(left_, out.size());
    left_ -= count;
    std::memcpy(out.data(), &buffer_[left_], count);
    std::memset(&buffer_[left_], 0, count);  // These bytes may have become a key.
    out = out.subspan(count);
  }
}

void SystemRandom::Generate(std::span<uint8_t> out) {
  base::Check(RAND_bytes(out.data(), static_cast<int>(out.size())) == 1, "RAND_bytes");
}

}  // namespace kadgate::crypto
