#include "auth_plugins/erlang/cookies.h"

#include "absl/strings/ascii.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "auth_plugins/common/patterns.h"
#include "base/files.h"

namespace kadgate::auth::erlang {
namespace {

constexpr size_t kMaxCookieSize = 255;  // A cookie is an atom.

bool IsCookie(std::string_view text) {
  return text.size() <= kMaxCookieSize && std::ranges::all_of(text, absl::ascii_isprint);
}

absl::Status Invalid(const std::string& path, int line, const char* cause) {
  return absl::InvalidArgumentError(absl::StrCat(path, ":", line, ": ", cause));
}

}  // namespace

absl::StatusOr<std::string> ReadCookieFile(const std::string& path) {
  const auto text = base::ReadTextFile(path);
  if (!text.ok()) return text.status();
  const std::string bare(absl::StripAsciiWhitespace(*text));
  const bool quoted =
      bare.size() > 1 && (bare[0] == '"' || bare[0] == '\'') && bare.back() == bare[0];
  const bool literal = !bare.empty() && !quoted && std::ranges::none_of(bare, absl::ascii_isspace);
  const std::vector<base::ListEntry> entries =
      literal ? std::vector<base::ListEntry>{{1, bare}} : base::SplitList(*text);
  if (entries.empty() || entries[0].text.empty()) {
    return absl::InvalidArgumentError(path + ": the cookie is empty");
  }
  if (entries.size() > 1) return Invalid(path, entries[1].line, "a cookie file holds one line");
  if (!IsCookie(entries[0].text)) {
    return Invalid(path, entries[0].line, "a cookie is at most 255 printable ASCII characters");
  }
  return entries[0].text;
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

const Cookies::Entry& Cookies::Find(std::string_view node) const {
  for (const Entry& entry : entries_) {
    if (MatchesPattern(entry.pattern, node)) return entry;
  }
  return fallback_;
}

}  // namespace kadgate::auth::erlang
