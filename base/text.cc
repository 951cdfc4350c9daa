// The text half of files.h: undoing what editors and shells do to a plain list.

#include "absl/strings/str_cat.h"
#include "base/files.h"

namespace kadgate::base {
namespace {

void AppendUtf8(uint32_t code, std::string& out) {
  const int tail = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
  constexpr std::array<uint8_t, 4> kLeads = {0x00, 0xc0, 0xe0, 0xf0};
  out += static_cast<char>(kLeads[tail] | code >> (6 * tail));
  for (int i = tail - 1; i >= 0; --i) out += static_cast<char>(0x80 | (code >> (6 * i) & 0x3f));
}

std::optional<std::string> FromUtf16(ByteView raw, bool big_endian) {
  if (raw.size() % 2 != 0) return std::nullopt;
  const auto unit = [&](size_t i) -> uint32_t {
    return big_endian ? raw[i] << 8 | raw[i + 1] : raw[i + 1] << 8 | raw[i];
  };
  std::string out;
  for (size_t i = 0; i < raw.size(); i += 2) {
    uint32_t code = unit(i);
    if (code >= 0xd800 && code < 0xe000) {
      i += 2;
      if (code >= 0xdc00 || i == raw.size() || (unit(i) & 0xfc00) != 0xdc00) return std::nullopt;
      code = 0x10000 + ((code & 0x3ff) << 10 | (unit(i) & 0x3ff));
    }
    AppendUtf8(code, out);
  }
  return out;
}

constexpr std::string_view kByteOrderMark = "\xef\xbb\xbf";

// Besides ASCII space: the no-break and zero-width spaces that come along from web pages, and the
// byte-order marks and DOS end mark that joining files leaves inside one.
std::string_view Trim(std::string_view text) {
  constexpr std::array<std::string_view, 6> kBlanks = {" ",        "\t",           "\x1a",
                                                       "\xc2\xa0", "\xe2\x80\x8b", kByteOrderMark};
  for (size_t before = 0; before != text.size();) {
    before = text.size();
    for (std::string_view blank : kBlanks) {
      if (text.starts_with(blank)) text.remove_prefix(blank.size());
      if (text.ends_with(blank)) text.remove_suffix(blank.size());
    }
  }
  return text;
}

std::string_view Unquote(std::string_view text) {
  constexpr std::array<std::array<std::string_view, 2>, 4> kQuotes = {
      {{"\"", "\""}, {"'", "'"}, {"\u201c", "\u201d"}, {"\u2018", "\u2019"}}};
  for (const auto& [open, close] : kQuotes) {
    const size_t marks = open.size() + close.size();
    if (text.size() >= marks && text.starts_with(open) && text.ends_with(close)) {
      return Trim(text.substr(open.size(), text.size() - marks));
    }
  }
  return text;
}

std::string_view EntryOf(std::string_view line) {
  line = Trim(line);
  if (line.starts_with('#')) return {};
  line = Trim(line.substr(0, std::min(line.find(" #"), line.find("\t#"))));
  if (line == "---" || line == "..." || line == "-") return {};
  if (line.starts_with("- ") || line.starts_with("-\t")) line = Trim(line.substr(2));
  if (line.ends_with(',')) line = Trim(line.substr(0, line.size() - 1));
  return Unquote(line);
}

}  // namespace

absl::StatusOr<std::string> DecodeText(std::string_view raw) {
  std::optional<std::string> text(raw);
  // Without a mark, UTF-16 shows in the zero half of its first character.
  const bool wide = raw.size() >= 2 && (raw[0] == '\0') != (raw[1] == '\0');
  if (wide || raw.starts_with("\xff\xfe") || raw.starts_with("\xfe\xff")) {
    text = FromUtf16(AsBytes(raw), raw[0] == '\0' || raw[0] == '\xfe');
    if (!text) return absl::InvalidArgumentError("damaged UTF-16; save it again as UTF-8");
  }
  std::string_view rest = *text;
  if (rest.starts_with(kByteOrderMark)) rest.remove_prefix(kByteOrderMark.size());
  std::string out;
  out.reserve(rest.size());
  for (size_t i = 0; i < rest.size(); ++i) {
    if (rest[i] == '\0') {
      return absl::InvalidArgumentError(absl::StrCat("line ", std::ranges::count(out, '\n') + 1,
                                                     " has a zero byte; save it as UTF-8 text"));
    }
    if (rest[i] == '\r' && rest.substr(i + 1).starts_with('\n')) continue;
    out += rest[i] == '\r' ? '\n' : rest[i];
  }
  return out;
}

std::vector<ListEntry> SplitList(std::string_view text) {
  std::vector<ListEntry> entries;
  for (int line = 1; !text.empty(); ++line) {
    const size_t end = std::min(text.find('\n'), text.size());
    const std::string_view entry = EntryOf(text.substr(0, end));
    if (!entry.empty()) entries.push_back({line, std::string(entry)});
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return entries;
}

}  // namespace kadgate::base
