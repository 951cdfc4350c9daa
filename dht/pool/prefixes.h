// The pool's members with public addresses, by prefix, subnet and host.

#ifndef KADGATE_DHT_POOL_PREFIXES_H_
#define KADGATE_DHT_POOL_PREFIXES_H_

#include <functional>
#include <set>

#include "absl/container/flat_hash_map.h"
#include "crypto/random.h"
#include "dht/pool/member.h"

namespace kadgate::dht {

// A prefix has one prefix's weight, however many members it has. So at any time it is the turn of
// one of them, or of two that share a host and no group. A turn goes to a random subnet, then to a
// random host in it, then to a random node there. Drawing turns beforehand keeps a reply as cheap
// as a plain sample.
class Prefixes {
 public:
  struct Entry {
    wire::AddressKey key;
    PoolMember* member;
  };

  struct Crowd {
    auto operator<=>(const Crowd&) const = default;

    size_t size = 0;
    uint32_t prefix = 0;
  };

  Prefixes(crypto::Random& random, std::function<void(PoolMember&, bool on_turn)> set_turn)
      : random_(random), set_turn_(std::move(set_turn)) {}

  // A member's addresses and groups may not change in between.
  void Add(PoolMember& member);
  void Remove(PoolMember& member);

  // Moves the turns on. It allocates nothing.
  void OnReply();

  // These last until the next change.
  std::span<const Entry> InPrefix(uint32_t prefix) const;
  std::span<const Entry> InSubnet(wire::AddressKey key) const;
  std::span<const Entry> OnHost(wire::AddressKey key) const;

  // Of size 0 if there is none.
  Crowd Largest() const;

  size_t shared() const { return shared_.size(); }

  // A member has come to be established.
  void NoteEstablished(const PoolMember& member) {
    --prefixes_.at(member.candidate.first.prefix()).newcomers;
  }

  // The largest prefix that has over `size` members, which is above 0, and one that may go.
  std::optional<uint32_t> FindCrowd(size_t size, bool established_may_go) const;

  // The latest to come, in the fullest subnet. An established one only if the prefix has no other.
  const PoolMember& LeastNeeded(uint32_t prefix) const;

 private:
  struct Prefix {
    std::vector<Entry> entries;  // In the order of their keys.
    std::array<PoolMember*, 2> on_turn{};
    uint32_t newcomers = 0;  // Members that are not established.
    uint32_t place = 0;      // In `shared_`, if it is there.
  };

  void OnResize(uint32_t key, Prefix& prefix, size_t before);
  void DrawTurn(Prefix& prefix);
  std::span<const Entry> DrawRun(std::span<const Entry> entries, int ignored_bits);

  crypto::Random& random_;
  const std::function<void(PoolMember&, bool)> set_turn_;
  absl::flat_hash_map<uint32_t, Prefix> prefixes_;

  // Those with several members, in two orders.
  std::vector<uint32_t> shared_;
  std::set<Crowd> crowds_;
  size_t replies_ = 0;
};

}  // namespace kadgate::dht

#endif  // KADGATE_DHT_POOL_PREFIXES_H_
