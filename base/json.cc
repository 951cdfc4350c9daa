#include "base/json.h"

#include <cmath>

#include "absl/strings/str_format.h"
#include "base/bytes.h"

namespace kadgate::base {
namespace {

// The length of the well-formed UTF-8 character at the start of `bytes`, or 0.
size_t CharacterLength(ByteView bytes) {
  const uint8_t lead = bytes[0];
  if (lead < 0x80) return 1;
  const size_t length = lead < 0xc2 ? 0 : lead < 0xe0 ? 2 : lead < 0xf0 ? 3 : lead < 0xf5 ? 4 : 0;
  if (length == 0 || length > bytes.size()) return 0;
  // The second byte rules out long forms, surrogates and what lies beyond Unicode.
  const uint8_t least = lead == 0xe0 ? 0xa0 : lead == 0xf0 ? 0x90 : 0x80;
  const uint8_t most = lead == 0xed ? 0x9f : lead == 0xf4 ? 0x8f : 0xbf;
  const auto continues = [](uint8_t byte) { return (byte & 0xc0) == 0x80; };
  const bool ok = bytes[1] >= least && bytes[1] <= most &&
                  std::ranges::all_of(bytes.subspan(1, length - 1), continues);
  return ok ? length : 0;
}

}  // namespace

std::string JsonObject::Quote(std::string_view text) {
  std::string out = "\"";
  for (ByteView rest = AsBytes(text); !rest.empty();) {
    const size_t length = CharacterLength(rest);
    if (length == 0) {
      out += "\\ufffd";
    } else if (rest[0] < ' ' || rest[0] == 0x7f || (rest[0] == 0xc2 && rest[1] < 0xa0)) {
      out += "\\u00" + ToHex(rest.subspan(length - 1, 1));  // A terminal would act on these.
    } else {
      if (rest[0] == '"' || rest[0] == '\\') out += '\\';
      out += AsText(rest.first(length));
    }
    rest = rest.subspan(std::max<size_t>(length, 1));
  }
  return out + '"';
}

std::string JsonObject::Array(const std::vector<std::string>& encoded_items) {
  std::string out = "[";
  for (const std::string& item : encoded_items) out.append(out.size() > 1 ? "," : "").append(item);
  return out + "]";
}

JsonObject& JsonObject::Add(std::string_view key, double number) {
  return AddRaw(key, std::isfinite(number) ? absl::StrFormat("%.3f", number) : "null");
}

JsonObject& JsonObject::AddRaw(std::string_view key, std::string_view encoded) {
  members_.append(members_.empty() ? "" : ",").append(Quote(key)).append(":").append(encoded);
  return *this;
}

}  // namespace kadgate::base
