#include "crypto/key_file.h"

#include "absl/strings/str_cat.h"
#include "base/files.h"

namespace kadgate::crypto {

absl::StatusOr<PrivateKey> ReadKeyFile(const std::string& path) {
  const auto raw = base::ReadFile(path);
  if (!raw.ok()) return raw.status();
  const auto damaged = [&](const std::string& where, const std::string& cause) {
    return absl::InvalidArgumentError(
        absl::StrCat(path, where, ": ", cause, "; a key file holds 64 hex digits or 32 raw bytes"));
  };
  // Half of a hex key is 32 bytes long too, and must not become another identity. One raw key in
  // 10^13 is all text.
  const bool all_text = std::ranges::all_of(
      *raw, [](char c) { return (c >= ' ' && c <= '~') || c == '\n' || c == '\r' || c == '\t'; });
  std::optional<Bytes> secret = ToBytes(AsBytes(*raw));
  if (raw->size() != 32 || all_text) {
    const auto text = base::DecodeText(*raw);
    if (!text.ok()) return damaged("", absl::StrCat(raw->size(), " bytes that are not text"));
    const std::vector<base::ListEntry> entries = base::SplitList(*text);
    if (entries.empty()) return damaged("", "no key in the file");
    if (entries.size() > 1) {
      return damaged(absl::StrCat(":", entries[1].line), "more than one line of text");
    }
    secret = FromHex(entries[0].text);
    if (!secret || secret->size() != 32) {
      return damaged(absl::StrCat(":", entries[0].line),
                     absl::StrCat(entries[0].text.size(), " characters that are not a key"));
    }
  }
  if (auto key = PrivateKey::Parse(*secret)) return *key;
  return damaged("", "the number is not a secp256k1 key");
}

absl::StatusOr<PrivateKey> CreateKeyFile(const std::string& path) {
  SystemRandom random;
  const auto key = PrivateKey::Generate(random);
  const absl::Status status =
      base::WriteFileAtomically(path, ToHex(key.secret()) + "\n", base::IfExists::kFail);
  if (!status.ok()) return status;
  return key;
}

}  // namespace kadgate::crypto
