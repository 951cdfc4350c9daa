#include "auth_plugins/erlang/cookies.h"

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "auth_plugins/common/patterns.h"
#include "base/files.h"
#include "crypto/hash.h"

namespace kadgate::auth::erlang {
namespace {

constexpr size_t kMaxCookieSize = 255;  // A cookie is an atom.

bool IsCookie(std::string_view text) {
  return text.size() <= kMaxCookieSize && std::ranges::all_of(text, absl::ascii_isprint);
}

absl::Status Invalid(const std::string& path, int line, const char* cause) {
  return absl::InvalidArgumentError(absl::StrCat(path, ":", line, ": ", cause));
}

// Empty if the file holds none.
absl::StatusOr<std::string> ReadCookie(const std::string& path) {
  const auto text = base::ReadTextFile(path);
  if (!text.ok()) return text.status();
  const std::string bare(absl::StripAsciiWhitespace(*text));
  const bool quoted =
      bare.size() > 1 && (bare[0] == '"' || bare[0] == '\'') && bare.back() == bare[0];
  const bool literal = !bare.empty() && !quoted && std::ranges::none_of(bare, absl::ascii_isspace);
  const std::vector<base::ListEntry> entries =
      literal ? std::vector<base::ListEntry>{{1, bare}} : base::SplitList(*text);
  if (entries.empty()) return "";
  if (entries.size() > 1) return Invalid(path, entries[1].line, "a cookie file holds one line");
  if (!IsCookie(entries[0].text)) {
    return Invalid(path, entries[0].line, "a cookie is at most 255 printable ASCII characters");
  }
  return entries[0].text;
}

}  // namespace

absl::StatusOr<std::string> ReadCookieFile(const std::string& path) {
  auto cookie = ReadCookie(path);
  if (cookie.ok() && cookie->empty())
    return absl::InvalidArgumentError(path + ": the cookie is empty");
  return cookie;
}

absl::Status Cookies::AddSecond(const Options& options) {
  const std::optional<std::string> path = options.Get("accept-cookie-file");
  if (!path) return absl::OkStatus();
  const auto cookie = ReadCookie(*path);
  if (absl::IsNotFound(cookie.status())) {
    return absl::NotFoundError(
        absl::StrCat(cookie.status().message(), "; for no second cookie, leave the file empty"));
  }
  if (cookie.ok()) second_ = *cookie;
  return cookie.status();
}

absl::Status Cookies::AddFile(const std::string& path) {
  const auto lines = base::ReadListFile(path);
  if (!lines.ok()) return lines.status();
  for (const base::ListEntry& line : *lines) {
    const std::vector<std::string> words =
        absl::StrSplit(line.text, absl::ByAnyChar(" \t"), absl::SkipEmpty());
    if (words.size() < 2 || words.size() > 3 || words[0].find_first_of("@*") == std::string::npos ||
        !std::ranges::all_of(words, IsCookie)) {
      return Invalid(path, line.line, "expected NAME@HOST IN_COOKIE [OUT_COOKIE]");
    }
    entries_.push_back({words[0], words[1], words.back()});
  }
  return absl::OkStatus();
}

// The second cookie is answered in kind, for a node that has only that one.
const std::string* Cookies::Check(std::string_view node,
                                  const std::function<bool(const std::string&)>& shown) const {
  const Entry& entry = Find(node);
  if (shown(entry.in)) return &entry.out;
  return &entry == &fallback_ && !second_.empty() && shown(second_) ? &second_ : nullptr;
}

Bytes Cookies::Mac(std::string_view verifier, ByteView statement) const {
  return ToBytes(crypto::HmacSha256(AsBytes(Out(verifier)), {statement}));
}

bool Cookies::CheckMac(std::string_view node, ByteView statement, ByteView mac) const {
  return Check(node, [&](const std::string& cookie) {
           return crypto::ConstantTimeEqual(mac, crypto::HmacSha256(AsBytes(cookie), {statement}));
         }) != nullptr;
}

const Cookies::Entry& Cookies::Find(std::string_view node) const {
  for (const Entry& entry : entries_) {
    if (MatchesPattern(entry.pattern, node)) return entry;
  }
  return fallback_;
}

}  // namespace kadgate::auth::erlang
