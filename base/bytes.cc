#include "base/bytes.h"

#include <charconv>

namespace kadgate {

std::string ToHex(ByteView bytes) {
  constexpr std::string_view kDigits = "0123456789abcdef";
  std::string hex;
  hex.reserve(2 * bytes.size());
  for (uint8_t byte : bytes) {
    hex += kDigits[byte >> 4];
    hex += kDigits[byte & 15];
  }
  return hex;
}

std::optional<Bytes> FromHex(std::string_view hex) {
  if (hex.starts_with("0x") || hex.starts_with("0X")) hex.remove_prefix(2);
  if (hex.size() % 2 != 0) return std::nullopt;
  Bytes bytes(hex.size() / 2);
  for (size_t i = 0; i < bytes.size(); ++i) {
    const char* pair = hex.data() + 2 * i;
    if (std::from_chars(pair, pair + 2, bytes[i], 16).ptr != pair + 2) return std::nullopt;
  }
  return bytes;
}

std::string Printable(std::string_view text) {
  std::string out;
  for (uint8_t byte : AsBytes(text)) {
    if (byte >= ' ' && byte <= '~' && byte != '\\') {
      out += static_cast<char>(byte);
    } else {
      out += "\\x" + ToHex({&byte, 1});
    }
  }
  return out;
}

}  // namespace kadgate
