#include "wire/dns_tree.h"

#include "absl/strings/ascii.h"
#include "absl/strings/escaping.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "absl/strings/str_split.h"
#include "crypto/keccak.h"

namespace kadgate::wire {
namespace {

constexpr std::string_view kBranchPrefix = "enrtree-branch:";
constexpr std::string_view kBase32 = "ABCDEFGHIJKLMNOPQRSTUVWXYZ234567";

// Of a Keccak-256 hash, in bytes: what we write, and the least that we and geth read.
constexpr size_t kHashSize = 16;
constexpr size_t kLeastHashSize = 12;

// A branch of this many fits in a DNS answer of 512 bytes.
constexpr size_t kMaxChildren = 13;

// A name has 253 characters at most, and a hash and a dot go before the domain.
constexpr size_t kMaxDomainSize = 253 - 27;
constexpr size_t kMaxLabelSize = 63;

std::string ToBase32(ByteView bytes) {
  std::string text;
  uint32_t bits = 0;
  int count = 0;
  for (const uint8_t byte : bytes) {
    bits = bits << 8 | byte;
    for (count += 8; count >= 5; count -= 5) text += kBase32[bits >> (count - 5) & 31];
  }
  if (count > 0) text += kBase32[bits << (5 - count) & 31];
  return text;
}

// Takes either case, as DNS does.
std::optional<Bytes> FromBase32(std::string_view text) {
  Bytes bytes;
  uint32_t bits = 0;
  int count = 0;
  for (const char c : text) {
    const size_t value = kBase32.find(absl::ascii_toupper(c));
    if (value == std::string_view::npos) return std::nullopt;
    bits = bits << 5 | value;
    count += 5;
    if (count < 8) continue;
    count -= 8;
    bytes.push_back(static_cast<uint8_t>(bits >> count));
  }
  return count < 5 ? std::optional(bytes) : std::nullopt;
}

std::optional<Bytes> DecodeHash(std::string_view text) {
  auto hash = FromBase32(text);
  const bool fits = hash && hash->size() >= kLeastHashSize && hash->size() <= sizeof(crypto::Hash);
  return fits ? hash : std::nullopt;
}

bool IsHash(const std::string& text) { return DecodeHash(text).has_value(); }

crypto::Hash HashOf(std::string_view text) { return crypto::Keccak256({AsBytes(text)}); }

bool IsLabel(const std::string& label) {
  return !label.empty() && label.size() <= kMaxLabelSize && std::ranges::all_of(label, [](char c) {
    return absl::ascii_isalnum(c) || c == '-' || c == '_';
  });
}

// Adds a tree over `level` to `entries`, and returns the hash of its top.
std::string AddSubtree(std::vector<std::string> level,
                       std::map<std::string, std::string>& entries) {
  const auto add = [&](const std::string& text) {
    const crypto::Hash hash = HashOf(text);
    return entries.emplace(ToBase32(ByteView(hash).first(kHashSize)), text).first->first;
  };
  if (level.empty()) return add(std::string(kBranchPrefix));
  for (std::string& leaf : level) leaf = add(leaf);
  while (level.size() > 1) {
    std::vector<std::string> above;
    for (size_t first = 0; first < level.size(); first += kMaxChildren) {
      const auto group =
          std::span(level).subspan(first, std::min(kMaxChildren, level.size() - first));
      above.push_back(group.size() == 1
                          ? group.front()
                          : add(std::string(kBranchPrefix) + absl::StrJoin(group, ",")));
    }
    level = std::move(above);
  }
  return level.front();
}

}  // namespace

absl::StatusOr<TreeLink> TreeLink::Parse(std::string_view url) {
  const size_t at = url.find('@');
  if (!url.starts_with(kTreeLinkPrefix) || at == std::string_view::npos) {
    return absl::InvalidArgumentError("the URL of a DNS list is enrtree://KEY@DOMAIN");
  }
  const auto point = FromBase32(url.substr(0, at).substr(kTreeLinkPrefix.size()));
  const bool compressed = point && point->size() == sizeof(crypto::CompressedPoint);
  const auto key = compressed ? crypto::PublicKey::Parse(*point) : std::nullopt;
  if (!key) {
    return absl::InvalidArgumentError(
        "the part before \"@\" is not a public key, which is 53 characters of base32");
  }
  return Make(*key, url.substr(at + 1));
}

absl::StatusOr<TreeLink> TreeLink::Make(const crypto::PublicKey& key, std::string_view domain) {
  if (domain.ends_with('.')) domain.remove_suffix(1);
  std::string name = absl::AsciiStrToLower(std::string(domain));
  const std::vector<std::string> labels = absl::StrSplit(name, '.');
  if (name.size() > kMaxDomainSize || !std::ranges::all_of(labels, IsLabel)) {
    return absl::InvalidArgumentError("\"" + Printable(domain) +
                                      "\" is not a domain name, such as nodes.example.org");
  }
  return TreeLink{key, std::move(name)};
}

std::string TreeLink::ToString() const {
  return std::string(kTreeLinkPrefix) + ToBase32(key.Compressed()) + "@" + domain;
}

absl::StatusOr<TreeRoot> TreeRoot::Parse(std::string_view text, const crypto::PublicKey& signer) {
  const std::vector<std::string> words = absl::StrSplit(std::string(text), ' ');
  const auto value = [&](size_t index, std::string_view name) {
    const bool present = index < words.size() && words[index].starts_with(name);
    return present ? words[index].substr(name.size()) : std::string();
  };
  TreeRoot root{value(1, "e="), value(2, "l=")};
  std::string signature;
  if (words.size() != 5 || words[0] != kTreeRootPrefix || !IsHash(root.records) ||
      !IsHash(root.links) || !absl::SimpleAtoi(value(3, "seq="), &root.seq) ||
      !absl::WebSafeBase64Unescape(value(4, "sig="), &signature) ||
      signature.size() != sizeof(crypto::RecoverableSignature)) {
    return absl::InvalidArgumentError("the root is malformed");
  }
  if (!signer.Verify(HashOf(text.substr(0, text.rfind(' '))), ToArray<64>(AsBytes(signature)))) {
    return absl::InvalidArgumentError("the root's signature is not by the key in the URL");
  }
  return root;
}

absl::StatusOr<TreeEntry> ParseTreeEntry(std::string_view text) {
  const auto widen = [](const auto& parsed) -> absl::StatusOr<TreeEntry> {
    if (!parsed.ok()) return parsed.status();
    return TreeEntry(*parsed);
  };
  if (text.starts_with(kTreeLinkPrefix)) return widen(TreeLink::Parse(text));
  if (text.starts_with("enr:")) return widen(Record::Parse(text));
  if (!text.starts_with(kBranchPrefix)) {
    return absl::InvalidArgumentError("it is not a branch, a link or a record");
  }
  TreeBranch branch;
  text.remove_prefix(kBranchPrefix.size());
  if (!text.empty()) branch.children = absl::StrSplit(std::string(text), ',');
  if (!std::ranges::all_of(branch.children, IsHash)) {
    return absl::InvalidArgumentError("it is a branch with a malformed hash");
  }
  return TreeEntry(std::move(branch));
}

bool MatchesTreeHash(std::string_view hash, std::string_view text) {
  const auto expected = DecodeHash(hash);
  return expected && std::equal(expected->begin(), expected->end(), HashOf(text).begin());
}

SignedTree SignTree(const crypto::PrivateKey& key, uint64_t seq, std::vector<Record> records,
                    const std::vector<TreeLink>& links) {
  SignedTree tree;
  const auto add = [&](const auto& leaves) {
    std::vector<std::string> texts;
    texts.reserve(leaves.size());
    for (const auto& leaf : leaves) texts.push_back(leaf.ToString());
    return AddSubtree(std::move(texts), tree.entries);
  };
  std::ranges::sort(records, {}, &Record::id);
  tree.root = absl::StrCat(std::string(kTreeRootPrefix), " e=", add(records), " l=", add(links),
                           " seq=", seq);
  const crypto::RecoverableSignature signature = key.SignRecoverable(HashOf(tree.root));
  tree.root += " sig=" + absl::WebSafeBase64Escape(std::string(AsText(signature)));
  return tree;
}

}  // namespace kadgate::wire
