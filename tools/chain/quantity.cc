#include <charconv>
#include <cmath>

#include "absl/strings/numbers.h"
#include "tools/chain/readers.h"

namespace kadgate::tools {

std::optional<uint64_t> ParseQuantity(std::string_view text) {
  const bool hex = text.starts_with("0x") || text.starts_with("0X");
  const char* end = text.data() + text.size();
  uint64_t whole = 0;
  const auto read = std::from_chars(text.data() + (hex ? 2 : 0), end, whole, hex ? 16 : 10);
  if (read.ec == std::errc() && read.ptr == end) return whole;
  double real = 0;
  if (hex || !absl::SimpleAtod(std::string(text), &real)) return std::nullopt;
  if (real == 0x1p64) return UINT64_MAX;
  if (real >= 0 && real < 0x1p53 && real == std::floor(real)) return static_cast<uint64_t>(real);
  return std::nullopt;
}

}  // namespace kadgate::tools
