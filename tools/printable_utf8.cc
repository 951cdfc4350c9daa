#include "tools/printable_utf8.h"

#include <bit>

#include "base/bytes.h"
#include "base/json.h"

namespace kadgate::tools {

size_t PlainUtf8Size(std::string_view text) {
  const size_t size = text.empty() ? 0 : std::countl_one(static_cast<uint8_t>(text[0]));
  const std::string character(text.substr(0, size));
  // JSON's quoting changes whatever is malformed or a control character.
  if (size < 2 || base::JsonObject::Quote(character) != '"' + character + '"') return 0;
  uint32_t code = static_cast<uint8_t>(character[0]) & (0x7fU >> size);
  for (const uint8_t byte : AsBytes(character).subspan(1)) code = code << 6U | (byte & 0x3fU);
  const bool lays_out = (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
  return lays_out ? 0 : size;
}

std::string PrintableUtf8(std::string_view text, size_t most) {
  std::string out;
  for (size_t at = 0; at < std::min(text.size(), most);) {
    const size_t size = PlainUtf8Size(text.substr(at));
    out += size > 0 ? std::string(text.substr(at, size)) : Printable(text.substr(at, 1));
    at += std::max<size_t>(size, 1);
  }
  return out;
}

}  // namespace kadgate::tools
