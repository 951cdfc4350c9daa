#include "io/dns_state.h"

#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "base/files.h"

namespace kadgate::io {
namespace {

constexpr std::string_view kStateHeader = "kadgate-dns-state 1";

}  // namespace

absl::StatusOr<dht::ListVersions> LoadVersions(const std::string& path) {
  dht::ListVersions versions;
  if (path.empty()) return versions;
  const auto lines = base::ReadListFile(path);
  if (absl::IsNotFound(lines.status())) return versions;
  if (!lines.ok()) return absl::InvalidArgumentError(lines.status().message());
  for (const base::ListEntry& line : *lines) {
    const bool first = &line == &lines->front();
    const std::vector<std::string> words = absl::StrSplit(line.text, ' ', absl::SkipEmpty());
    if (first ? line.text != kStateHeader
              : words.size() != 2 || !absl::SimpleAtoi(words[1], &versions[words[0]])) {
      return absl::InvalidArgumentError(
          absl::StrCat(path, ":", line.line, ": expected ",
                       first ? "\"" + std::string(kStateHeader) + "\"" : "a URL and a number",
                       "; remove the file to forget the lists' sequence numbers"));
    }
  }
  return versions;
}

absl::Status SaveVersions(const std::string& path, const dht::ListVersions& versions) {
  std::string text = std::string(kStateHeader) + "\n";
  for (const auto& [url, seq] : versions) absl::StrAppend(&text, url, " ", seq, "\n");
  // It may be the first file of a data directory, which will hold a key.
  if (const size_t slash = path.rfind('/'); slash != std::string::npos) {
    base::MakePrivateFolder(path.substr(0, slash));
  }
  return base::WriteFileAtomically(path, text);
}

}  // namespace kadgate::io
