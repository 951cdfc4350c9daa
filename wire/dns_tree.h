// The TXT records of a DNS node list (EIP-1459): a Merkle tree of records and links, under a signed
// root.

#ifndef KADGATE_WIRE_DNS_TREE_H_
#define KADGATE_WIRE_DNS_TREE_H_

#include <variant>

#include "wire/record.h"

namespace kadgate::wire {

inline constexpr std::string_view kTreeLinkPrefix = "enrtree://";
inline constexpr std::string_view kTreeRootPrefix = "enrtree-root:v1";

// Names a list, and the key that signs it: enrtree://KEY@DOMAIN.
struct TreeLink {
  static absl::StatusOr<TreeLink> Parse(std::string_view url);

  // The domain is put in lower case, and loses a final dot.
  static absl::StatusOr<TreeLink> Make(const crypto::PublicKey& key, std::string_view domain);

  std::string ToString() const;

  crypto::PublicKey key;
  std::string domain;
};

struct TreeRoot {
  // Fails unless `signer` has signed it.
  static absl::StatusOr<TreeRoot> Parse(std::string_view text, const crypto::PublicKey& signer);

  std::string records;  // The hashes of the two subtrees.
  std::string links;
  uint64_t seq = 0;
};

struct TreeBranch {
  std::vector<std::string> children;
};

using TreeEntry = std::variant<TreeBranch, TreeLink, Record>;

absl::StatusOr<TreeEntry> ParseTreeEntry(std::string_view text);

// Whether `hash`, the label under which an entry is published, is that of `text`.
bool MatchesTreeHash(std::string_view hash, std::string_view text);

struct SignedTree {
  std::string root;
  std::map<std::string, std::string> entries;  // By hash.
};

// The tree has the shape that geth gives it, so a list can change signers' tools and keep the
// entries that resolvers have cached.
SignedTree SignTree(const crypto::PrivateKey& key, uint64_t seq, std::vector<Record> records,
                    const std::vector<TreeLink>& links);

}  // namespace kadgate::wire

#endif  // KADGATE_WIRE_DNS_TREE_H_
