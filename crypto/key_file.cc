#include "crypto/key_file.h"

#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "base/files.h"

namespace kadgate::crypto {
namespace {

constexpr size_t kSecretSize = 32;

absl::Status Unread(const std::string& cause) { return absl::InvalidArgumentError(cause); }

// libp2p's protobuf: 08, the key's type, 12, a length, and the key.
bool IsProtobuf(ByteView bytes) {
  return bytes.size() > kSecretSize && bytes[0] == 0x08 && bytes[1] <= 3 && bytes[2] == 0x12;
}

absl::StatusOr<Bytes> FromProtobuf(ByteView bytes) {
  constexpr std::array kTypes = {"RSA", "Ed25519", "secp256k1", "ECDSA"};
  if (bytes[1] != 2) {
    return Unread(absl::StrCat("it is libp2p's ", kTypes[bytes[1]], " key, and not secp256k1"));
  }
  ByteView key = bytes.subspan(4);
  if (key.size() != bytes[3]) return Unread("it is a libp2p key of the wrong length");
  // Java writes the number in as few bytes as hold it and its sign.
  if (key.size() == kSecretSize + 1 && key[0] == 0) key = key.subspan(1);
  if (key.size() > kSecretSize) return Unread("it is libp2p's public key, and not the secret one");
  Bytes secret(kSecretSize);
  std::ranges::copy_backward(key, secret.end());
  return secret;
}

absl::StatusOr<Bytes> FromWord(const std::string& word) {
  auto bytes = FromHex(word);
  if (bytes && bytes->size() == kSecretSize) return *bytes;
  if (std::string raw; !bytes && absl::Base64Unescape(word, &raw)) bytes = ToBytes(AsBytes(raw));
  if (bytes && IsProtobuf(*bytes)) return FromProtobuf(*bytes);
  if (word.starts_with("enr:") || word.starts_with("enode:")) {
    return Unread("it is a node's public address, and not its key");
  }
  return Unread(absl::StrCat(word.size(), " characters that are not a key"));
}

// The library has no JSON reader, and base64 needs one escape at most.
absl::StatusOr<Bytes> FromJson(std::string_view text) {
  constexpr std::string_view kName = "\"privKey\"";
  if (text.find("\"kdf\"") != std::string_view::npos) {
    return Unread("it is an encrypted keystore, as Nimbus saves, which kadgate does not read");
  }
  const size_t name = text.find(kName);
  const size_t open = name == std::string_view::npos ? name : text.find('"', name + kName.size());
  if (open == std::string_view::npos) return Unread("it is JSON without a \"privKey\"");
  std::string word(text.substr(open + 1, text.find('"', open + 1) - open - 1));
  std::erase(word, '\\');
  return FromWord(word);
}

// Sets `line` if the fault is on one.
absl::StatusOr<Bytes> SecretIn(const std::string& raw, int& line) {
  // Half of a hex key is 32 bytes long too, and must not become another identity. One raw key in
  // 10^13 is all text.
  const bool all_text = std::ranges::all_of(
      raw, [](char c) { return (c >= ' ' && c <= '~') || c == '\n' || c == '\r' || c == '\t'; });
  if (raw.size() == kSecretSize && !all_text) return ToBytes(AsBytes(raw));
  if (IsProtobuf(AsBytes(raw))) return FromProtobuf(AsBytes(raw));
  const auto text = base::DecodeText(raw);
  if (!text.ok()) return Unread(absl::StrCat(raw.size(), " bytes that are not text"));
  const std::vector<base::ListEntry> entries = base::SplitList(*text);
  if (entries.empty()) return Unread("no key in the file");
  if (entries[0].text.starts_with('{')) return FromJson(*text);
  if (entries[0].text.starts_with("-----BEGIN")) {
    return Unread("it is in PEM, which kadgate does not read");
  }
  line = entries[entries.size() > 1 ? 1 : 0].line;
  if (entries.size() > 1) return Unread("more than one line of text");
  // A YAML writer puts a lone value after its document mark.
  const std::string& entry = entries[0].text;
  const auto value = base::SplitList(entry.starts_with("--- ") ? entry.substr(4) : "");
  return FromWord(value.empty() ? entry : value[0].text);
}

}  // namespace

absl::StatusOr<PrivateKey> ReadKeyFile(const std::string& path) {
  const auto raw = base::ReadFile(path);
  if (!raw.ok()) return raw.status();
  int line = 0;
  const auto secret = SecretIn(*raw, line);
  if (auto key = PrivateKey::Parse(secret.value_or(Bytes()))) return *key;
  return absl::InvalidArgumentError(
      absl::StrCat(path, line != 0 && !secret.ok() ? absl::StrCat(":", line) : "", ": ",
                   secret.ok() ? "the number is not a secp256k1 key" : secret.status().message(),
                   "; a key file holds 64 hex digits or 32 raw bytes, or is libp2p's"));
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
