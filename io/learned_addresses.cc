#include "io/learned_addresses.h"

#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "base/files.h"

namespace kadgate::io {
namespace {

constexpr char kHeader[] = "kadgate-addresses 1";

}  // namespace

LearnedAddresses LoadLearnedAddresses(const std::string& path) {
  LearnedAddresses addresses;
  const auto lines = base::ReadListFile(path);
  if (!lines.ok() || lines->empty() || lines->front().text != kHeader) return addresses;
  for (const base::ListEntry& line : *lines) {
    const std::vector<std::string> words = absl::StrSplit(line.text, ' ', absl::SkipEmpty());
    if (words.size() != 3) continue;
    const auto own = Endpoint::Parse(words[0]);
    const auto seen = Endpoint::Parse(words[1]);
    if (own && seen && own->ip.is_v4() == seen->ip.is_v4())
      addresses[*own] = {*seen, words[2] == "proven"};
  }
  return addresses;
}

absl::Status SaveLearnedAddresses(const std::string& path, const LearnedAddresses& addresses) {
  std::string text = absl::StrCat(kHeader, "\n");
  for (const auto& [own, learned] : addresses) {
    absl::StrAppend(&text, own.ToString(), " ", learned.endpoint.ToString(),
                    learned.proven ? " proven\n" : " unproven\n");
  }
  return base::WriteFileAtomically(path, text);
}

}  // namespace kadgate::io
