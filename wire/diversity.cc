#include "wire/diversity.h"

#include <map>
#include <numeric>

#include "base/bytes.h"

namespace kadgate::wire {
namespace {

// Where an IPv6 key has its first 16 bits. No public address begins with these.
constexpr uint64_t kV4Mark = 0xffff;

bool ShareALayer(const Candidate& a, const Candidate& b) {
  return a.layers == b.layers || (a.layers & b.layers) != 0;
}

// Deals out turns, from 0 up, to the nodes of each host, subnet or prefix.
class Turns {
 public:
  // A node waits for both of its addresses, but uses up only the turn that it gets. So the further
  // IDs of one host cannot set others back by naming their addresses. Each `round` counts anew.
  size_t Next(uint64_t first, uint64_t second, size_t round) {
    std::array<size_t, 2> unlimited{};
    size_t& a = first != 0 ? next_[{first, round}] : unlimited[0];
    size_t& b = second != 0 ? next_[{second, round}] : unlimited[1];
    const size_t turn = std::max(a, b);
    for (size_t* next : {&a, &b}) *next += *next == turn ? 1 : 0;
    return turn;
  }

 private:
  std::map<std::pair<uint64_t, size_t>, size_t> next_;
};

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
  struct Rank {
    size_t on_host = 0;
    size_t in_subnet = 0;
    size_t in_prefix = 0;
  };
  std::vector<Rank> ranks(ranked.size());
  Turns hosts;
  Turns subnets;
  Turns prefixes;
  for (size_t i = 0; i < ranked.size(); ++i) {
    const Candidate& node = ranked[i];
    ranks[i].on_host = hosts.Next(node.first.host(), node.second.host(), 0);
    ranks[i].in_subnet = subnets.Next(node.first.subnet(), node.second.subnet(), ranks[i].on_host);
  }
  std::iota(indices.begin(), indices.end(), 0);
  std::ranges::sort(indices, {}, [&](size_t i) { return std::pair(ranks[i].in_subnet, i); });
  for (const size_t i : indices) {
    const Candidate& node = ranked[i];
    ranks[i].in_prefix = prefixes.Next(node.first.prefix(), node.second.prefix(), ranks[i].on_host);
    within_limits += ranks[i].on_host == 0 && ranks[i].in_prefix < kPlacesForANetwork ? 1 : 0;
  }
  std::ranges::sort(indices, {},
                    [&](size_t i) { return std::tuple(ranks[i].on_host, ranks[i].in_prefix, i); });
}

void Breadth::Add(AddressKey key) {
  const auto known = std::span(prefixes_).first(size_);
  if (narrow() && (!key.limited() || std::ranges::find(known, key.prefix()) == known.end())) {
    prefixes_[size_++] = key.prefix();
  }
}

bool Selection::Take(const Candidate& node, const void* identity, bool on_turn) {
  const auto identities = std::span(identities_).first(size_);
  if (!open() || (node.first.limited() && !FirstFits(node)) ||
      std::ranges::find(identities, identity) != identities.end()) {
    return false;
  }
  if (!on_turn && !relaxed() && node.siblings > kPlacesForANetwork &&
      (dice_ + node.first.subnet()) % node.siblings != node.sibling) {
    return false;
  }
  if (node.second.limited() && !SecondFits(node, limits_)) {
    refused_a_second_ |= SecondFits(node, Limits::kFirstAddresses);
    return false;
  }
  established_ += node.established ? 1 : 0;
  identities_[size_] = identity;
  taken_[size_++] = node;
  return true;
}

bool Selection::FirstFits(const Candidate& node) const {
  int alike = 0;
  for (const Candidate& each : taken()) {
    if (each.first.prefix() != node.first.prefix()) continue;
    if (relaxed() && each.first.subnet() != node.first.subnet()) continue;
    if (++alike == kPlacesForANetwork) return false;
    if (!relaxed() && each.first.host() == node.first.host() && ShareALayer(each, node)) {
      return false;
    }
  }
  return true;
}

// Whatever the limits, no address is named in more than two places.
bool Selection::SecondFits(const Candidate& node, Limits limits) const {
  int alike = 0;
  for (const Candidate& each : taken()) {
    if (limits != Limits::kAll) {
      alike += each.second.host() == node.second.host() && each.second_tail == node.second_tail;
      continue;
    }
    for (const AddressKey key : {each.first, each.second}) {
      if (key.host() == node.second.host() && ShareALayer(each, node)) return false;
      alike += key.prefix() == node.second.prefix() ? 1 : 0;
    }
  }
  return alike < kPlacesForANetwork;
}

}  // namespace kadgate::wire
