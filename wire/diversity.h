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

// Counts the prefixes of some nodes, up to as many as fill a reply with one node from each.
class Breadth {
 public:
  static constexpr size_t kWide = 16;

  void Add(AddressKey key);
  bool full() const { return size_ == kWide; }
  size_t size() const { return size_; }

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
// with the limits on first addresses alone. And a network may be in few prefixes, so that the limit
// on those cannot hold, nor then the one on hosts if the round still stays short. That is so for
// half of the places where its prefixes cannot even fill those, and for all that nobody else takes
// where it has fewer than Breadth::kWide.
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

  // `offer(round)` does likewise with the nodes of that round. `breadth(wanted_only,
  // established_only)` counts the prefixes of those nodes, wherever in the ID space they are.
  template <typename Offer, typename CountPrefixes>
  void Fill(bool with_others, const Offer& offer, const CountPrefixes& breadth) {
    const auto fill = [&](bool wanted, Limits limits, size_t until) {
      for (const bool own_family : {true, false}) {
        const Round established{wanted, own_family, true};
        const size_t owed = half() - std::min(half(), established_);
        Run(established, limits, std::min(until, size_ + owed), offer);
        // Or newcomers in a few prefixes would outnumber a network that has long been in one.
        if (wanted && !relaxed() && open() && refused_a_first_ && IsFew(breadth(true, true))) {
          Run(established, Limits::kHostsAndSubnets, until_, offer);
        }
        Run({wanted, own_family, false}, limits, until, offer);
      }
    };
    fill(true, Limits::kAll, places_);
    if (size_ == places_) return;
    const size_t prefixes = breadth(true, false);
    if (with_others) {
      if (IsFew(prefixes)) fill(true, Limits::kHostsAndSubnets, half());
      fill(false, Limits::kAll, places_);
    }
    if (prefixes >= Breadth::kWide) return;
    fill(true, Limits::kHostsAndSubnets, places_);
    if (with_others && size_ < places_ && breadth(false, false) < Breadth::kWide) {
      fill(false, Limits::kHostsAndSubnets, places_);
    }
  }

  // Returns whether the node, which `identity` tells from all others, gets the next place. Of a
  // host with more than two nodes, the dice let one compete, unless it is the node's turn.
  bool Take(const Candidate& node, const void* identity, bool on_turn);

  // Whether the subnet and the prefix of a first address have a place left.
  bool NetworkHasRoom(AddressKey first) const;

  bool open() const { return size_ < until_; }
  bool relaxed() const { return limits_ >= Limits::kHostsAndSubnets; }
  size_t size() const { return size_; }
  std::span<const Candidate> taken() const { return std::span(taken_).first(size_); }

 private:
  enum class Limits : uint8_t { kAll, kFirstAddresses, kHostsAndSubnets, kSubnets };

  size_t half() const { return (places_ + 1) / 2; }
  bool IsFew(size_t prefixes) const { return kPlacesForANetwork * prefixes < half(); }

  template <typename Offer>
  void Run(const Round& round, Limits limits, size_t until, const Offer& offer) {
    limits_ = limits;
    until_ = until;
    refused_a_first_ = worth_repeating_ = false;
    if (open()) offer(round);
    if (!open() || !worth_repeating_) return;
    limits_ = relaxed() ? Limits::kSubnets : Limits::kFirstAddresses;
    offer(round);
  }

  bool SecondFits(const Candidate& node, Limits limits) const;

  const size_t places_;
  const uint32_t dice_;
  Limits limits_ = Limits::kAll;
  bool refused_a_first_ = false;
  bool worth_repeating_ = false;  // With the next looser limits.
  size_t until_ = 0;
  size_t size_ = 0;
  size_t established_ = 0;
  std::array<Candidate, kMostPlaces> taken_;
  std::array<const void*, kMostPlaces> identities_{};
};

}  // namespace kadgate::wire

#endif  // KADGATE_WIRE_DIVERSITY_H_
