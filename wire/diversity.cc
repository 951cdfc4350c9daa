#include "wire/diversity.h"

#include <map>
#include <numeric>

#include "base/bytes.h"

namespace kadgate::wire {
namespace {

// Where an IPv6 key has its first 16 bits. No public address begins with these.
constexpr uint64_t kV4Mark = 0xffff;

bool ShareALayer(uint8_t a, uint8_t b) { return a == b || (a & b) != 0; }

// Numbers the nodes of each host, subnet or prefix from 0 up. Each `round` counts anew.
class Turns {
 public:
  size_t Next(uint64_t place, size_t round = 0) { return place == 0 ? 0 : next_[{place, round}]++; }

 private:
  std::map<std::pair<uint64_t, size_t>, size_t> next_;
};

// Of two addresses, either may be invented. So a node counts in the more crowded of its prefixes,
// and a machine's IDs stay together, whatever other addresses they name.
std::vector<AddressKey> HomesOf(std::span<const Candidate> nodes) {
  std::map<uint32_t, size_t> crowds;
  for (const Candidate& node : nodes) {
    for (const AddressKey key : {node.first, node.second})
      crowds[key.prefix()] += key.limited() ? 1 : 0;
  }
  std::vector<AddressKey> homes;
  homes.reserve(nodes.size());
  for (const Candidate& node : nodes) {
    const bool second = crowds[node.second.prefix()] > crowds[node.first.prefix()];
    homes.push_back(second ? node.second : node.first);
  }
  return homes;
}

}  // namespace

AddressKey::AddressKey(const IpAddress& ip) {
  if (ScopeOf(ip) != Scope::kPublic) return;
  const ByteView bytes = ip.bytes();
  bits_ = ip.is_v4() ? kV4Mark << 48 | LoadBigEndian(bytes.first(2)) << 32 |
                           uint64_t{bytes[2]} << 16 | bytes[3]
                     : LoadBigEndian(bytes.first(8));
}

Subnet AddressKey::PrefixAsSubnet(uint32_t prefix) {
  const bool v4 = prefix >> 16 == kV4Mark;
  ByteArray<16> bytes{};
  StoreBigEndian(v4 ? prefix << 16 : prefix, std::span(bytes).first(4));
  return {IpAddress::FromBytes(ByteView(bytes).first(v4 ? 4 : 16)).value_or(IpAddress()),
          v4 ? 16 : 32};
}

std::optional<IpAddress> OtherAddress(const Record& record, const IpAddress& ip) {
  const auto other = ip.is_v4() ? record.udp6() : record.udp4();
  return other ? std::optional(other->ip) : std::nullopt;
}

Candidate::Candidate(const IpAddress& answered, const std::optional<IpAddress>& other)
    : first(answered) {
  if (!other) return;
  second = AddressKey(*other);
  if (other->is_v4()) return;
  const uint64_t tail = LoadBigEndian(other->bytes().last(8));
  second_tail = tail ^ tail >> 32;
}

Candidate Candidate::Of(const Record& record) {
  const auto endpoint = record.udp4() ? record.udp4() : record.udp6();
  return endpoint ? Candidate(endpoint->ip, OtherAddress(record, endpoint->ip)) : Candidate();
}

DiverseOrder::DiverseOrder(std::span<const Candidate> ranked) : indices(ranked.size()) {
  const std::vector<AddressKey> homes = HomesOf(ranked);
  std::vector<std::pair<size_t, size_t>> turns(ranked.size());
  const auto sort_by_turns = [&] {
    std::ranges::sort(indices, {}, [&](size_t i) { return std::pair(turns[i], i); });
  };
  std::iota(indices.begin(), indices.end(), 0);

  Turns hosts;
  Turns subnets;
  for (const size_t i : indices) {
    const size_t on_host = hosts.Next(homes[i].host());
    turns[i] = {on_host, subnets.Next(homes[i].subnet(), on_host)};
  }
  sort_by_turns();
  Turns prefixes;
  for (const size_t i : indices) turns[i] = {0, prefixes.Next(homes[i].prefix())};
  sort_by_turns();

  // Only now do both addresses count, so that a claim can set back nobody who is ahead of it.
  Turns named;
  for (const size_t i : indices) {
    turns[i].first =
        std::max(named.Next(ranked[i].first.host()), named.Next(ranked[i].second.host()));
    within_limits += turns[i].first == 0 && turns[i].second < kPlacesForANetwork ? 1 : 0;
  }
  sort_by_turns();
}

void Breadth::Add(AddressKey key) {
  const auto known = std::span(prefixes_).first(size_);
  if (!full() && (!key.limited() || std::ranges::find(known, key.prefix()) == known.end())) {
    prefixes_[size_++] = key.prefix();
  }
}

bool Selection::Take(const Candidate& node, const void* identity, bool on_turn) {
  const auto identities = std::span(identities_).first(size_);
  if (!open()) return false;
  if (!NetworkHasRoom(node.first)) {
    refused_a_first_ = true;
    return false;
  }
  if (std::ranges::find(identities, identity) != identities.end()) return false;
  const auto on_its_host = [&](const Candidate& each) {
    return each.first.host() == node.first.host() && ShareALayer(each.layers, node.layers);
  };
  const bool sits_out = !on_turn && node.siblings > kPlacesForANetwork &&
                        (dice_ + node.first.subnet()) % node.siblings != node.sibling;
  if (limits_ != Limits::kSubnets && node.first.limited() &&
      (sits_out || std::ranges::any_of(taken(), on_its_host))) {
    refused_a_first_ = true;
    worth_repeating_ |= relaxed();
    return false;
  }
  if (node.second.limited() && !SecondFits(node, limits_)) {
    worth_repeating_ |= SecondFits(node, Limits::kFirstAddresses);
    return false;
  }
  established_ += node.established ? 1 : 0;
  identities_[size_] = identity;
  taken_[size_++] = node;
  return true;
}

bool Selection::NetworkHasRoom(AddressKey first) const {
  return !first.limited() || std::ranges::count_if(taken(), [&](const Candidate& each) {
                               return relaxed() ? each.first.subnet() == first.subnet()
                                                : each.first.prefix() == first.prefix();
                             }) < kPlacesForANetwork;
}

// Whatever the limits, no second address is named in more than two places.
bool Selection::SecondFits(const Candidate& node, Limits limits) const {
  int alike = 0;
  for (const Candidate& each : taken()) {
    if (limits != Limits::kAll) {
      alike += each.second.host() == node.second.host() && each.second_tail == node.second_tail;
      continue;
    }
    for (const AddressKey key : {each.first, each.second}) {
      if (key.host() == node.second.host() && ShareALayer(each.layers, node.layers)) return false;
      alike += key.prefix() == node.second.prefix() ? 1 : 0;
    }
  }
  return alike < kPlacesForANetwork;
}

}  // namespace kadgate::wire
