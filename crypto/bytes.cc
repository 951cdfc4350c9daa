#include "crypto/bytes.h"

#include <openssl/crypto.h>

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
    const int high = OPENSSL_hexchar2int(hex[2 * i]);
    const int low = OPENSSL_hexchar2int(hex[2 * i + 1]);
    if (high < 0 || low < 0) return std::nullopt;
    bytes[i] = static_cast<uint8_t>(high << 4 | low);
  }
  return bytes;
}

bool ConstantTimeEqual(ByteView a, ByteView b) {
  return a.size() == b.size() && CRYPTO_memcmp(a.data(), b.data(), a.size()) == 0;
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
