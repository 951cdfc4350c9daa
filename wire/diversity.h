// Chooses among nodes by their addresses, which cost something, and not by their IDs, which do not.
// The pool, discv4, topics, DNS lists and files of bootnodes all choose here. docs/threat-model.md
// has the reasons.

#ifndef KADGATE_WIRE_DIVERSITY_H_
#define KADGATE_WIRE_DIVERSITY_H_

#include <algorithm>
#include <chrono>
#include <vector>

#include "kadgate/record.h"
#include "wire/scope.h"

namespace kadgate::wire {

// The places that a subnet or a prefix gets in a reply, or in a bucket that others wait for.
inline constexpr int kPlacesForANetwork = 2;

// A node that has answered at its address for this long is established.
inline constexpr std::chrono::hours kEstablishedAfter{1};

// A public address as three numbers: its host, its subnet, and its prefix, which is an IPv4 /16 or
// an IPv6 /32. No limit holds for any other address.
class AddressKey {
 public:
  AddressKey() = default;
  explicit AddressKey(const IpAddress& ip);

  bool limited() const { return bits_ != 0; }
  uint64_t host() const { return bits_; }
  uint64_t subnet() const { return bits_ >> 16; }
  uint32_t prefix() const { return bits_ >> 32; }

  static Subnet PrefixAsSubnet(uint32_t prefix);

 private:
  uint64_t bits_ = 0;
};

// The address in `record` of the other family than `ip`'s.
std::optional<IpAddress> OtherAddress(const Record& record, const IpAddress& ip);

// What a choice needs to know of a node. It has answered at its first address. The second, in the
// other family, may be a mere claim, so it never counts against another node's first.
struct Candidate {
  Candidate() = default;
  explicit Candidate(const IpAddress& answered, const std::optional<IpAddress>& other = {});

  // For a record of which it is not known where it has answered.
  static Candidate Of(const Record& record);

  AddressKey first;
  AddressKey second;
  uint32_t second_tail = 0;  // Tells the addresses of one IPv6 host apart.
  uint8_t layers = 0;        // A host may have a node of each.
  uint8_t sibling = 0;       // Its number among the nodes of its host.
  uint8_t siblings = 1;
  bool established = false;
};

// A list in the order in which its nodes get places: one node of each host before any host's
// second, and likewise in turn the prefixes, and the subnets within them. Otherwise it is as given.
struct DiverseOrder {
  explicit DiverseOrder(std::span<const Candidate> ranked);

  std::vector<size_t> indices;
  size_t within_limits = 0;  // So many at the front have a host each, and two at most a prefix.
};

// Whether some nodes are in too few prefixes to fill a reply with one from each.
class Breadth {
 public:
  static constexpr size_t kWide = 16;

  void Add(AddressKey key);
  bool narrow() const { return size_ < kWide; }

 private:
  std::array<uint32_t, kWide> prefixes_{};
  size_t size_ = 0;
};

// The places of one reply. It allocates nothing.
//
// The caller offers its nodes in rounds, the best first: those that the asker wants before the
// others, those that have answered in the asker's family before the rest, and established nodes
// until they have half of the places. A host gets one place for each layer, and a subnet or a
// prefix two.
//
// Those limits must not starve an honest network, so they give way in two cases. Many hosting
// providers put all their machines into one IPv6 network, so a round that stays short is repeated
// with the limits on first addresses alone. And where the nodes are in few prefixes, only the limit
// on subnets holds, for half of the places, or all that nobody else takes.
class Selection {
 public:
  static constexpr size_t kMostPlaces = 16;

  struct Round {
    bool wanted;
    bool own_family;
    bool established_only;
  };

  // `dice` is random.
  Selection(size_t places, uint32_t dice) : places_(std::min(places, kMostPlaces)), dice_(dice) {}

  // `offer()` calls Take while the selection is open, for a few places that go before all rounds.
  template <typename Offer>
  void Reserve(size_t places, const Offer& offer) {
    until_ = std::min(places, places_);
    offer();
  }

  // `offer(round)` does likewise with the nodes of that round. `is_narrow(wanted_only)` says
  // whether they are in few prefixes; see Breadth.
  template <typename Offer, typename IsNarrow>
  void Fill(bool with_others, const Offer& offer, const IsNarrow& is_narrow) {
    Rounds(true, Limits::kAll, places_, offer);
    if (size_ == places_) return;
    const bool narrow = is_narrow(true);
    if (narrow) Rounds(true, Limits::kSubnets, with_others ? places_ / 2 : places_, offer);
    if (!with_others) return;
    Rounds(false, Limits::kAll, places_, offer);
    if (!narrow) return;
    Rounds(true, Limits::kSubnets, places_, offer);
    if (size_ < places_ && is_narrow(false)) Rounds(false, Limits::kSubnets, places_, offer);
  }

  // Returns whether the node, which `identity` tells from all others, gets the next place. Of a
  // host with more than two nodes, the dice let one compete, unless it is the node's turn.
  bool Take(const Candidate& node, const void* identity, bool on_turn);

  bool open() const { return size_ < until_; }
  bool relaxed() const { return limits_ == Limits::kSubnets; }
  size_t size() const { return size_; }
  std::span<const Candidate> taken() const { return std::span(taken_).first(size_); }

 private:
  enum class Limits : uint8_t { kAll, kFirstAddresses, kSubnets };

  template <typename Offer>
  void Rounds(bool wanted, Limits limits, size_t until, const Offer& offer) {
    for (const bool own_family : {true, false}) {
      for (const bool established_only : {true, false}) {
        const size_t half = (places_ + 1) / 2;
        const size_t owed = half - std::min(half, established_);
        until_ = established_only ? std::min(until, size_ + owed) : until;
        limits_ = limits;
        refused_a_second_ = false;
        const Round round{wanted, own_family, established_only};
        if (open()) offer(round);
        if (!open() || !refused_a_second_) continue;
        limits_ = Limits::kFirstAddresses;
        offer(round);
      }
    }
  }

  bool FirstFits(const Candidate& node) const;
  bool SecondFits(const Candidate& node, Limits limits) const;

  const size_t places_;
  const uint32_t dice_;
  Limits limits_ = Limits::kAll;
  bool refused_a_second_ = false;
  size_t until_ = 0;
  size_t size_ = 0;
  size_t established_ = 0;
  std::array<Candidate, kMostPlaces> taken_;
  std::array<const void*, kMostPlaces> identities_{};
};

}  // namespace kadgate::wire

#endif  // KADGATE_WIRE_DIVERSITY_H_
